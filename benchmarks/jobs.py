"""The processor time and memory of each example's jobs: python benchmarks/jobs.py PACKAGES FOLDER

Each job is a process of its own, and leaves its output in FOLDER. It needs Linux.
"""

import os
import subprocess
import sys
from pathlib import Path
from resource import struct_rusage

import yaml

EXAMPLES = Path(__file__).resolve().parents[1] / "input_yamls"
SCRIPTS = Path(sys.executable).parent
ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "COBAYA_NOMPI": "1"}
STOCK = "ltb_pantheon_desi_stock"


def input_of(name: str, examples: Path = EXAMPLES) -> Path:
    """An example; or for STOCK, ltb_pantheon_desi with Cobaya's own supernovae and BAO."""
    if name != STOCK:
        return examples / f"{name}.yaml"
    info = yaml.safe_load(input_of("ltb_pantheon_desi", examples).read_text(encoding="utf-8"))
    del info["likelihood"]["cobaya_ltb.Supernovae"], info["likelihood"]["cobaya_ltb.BAO"]
    info["likelihood"] |= {"sn.pantheonplus": None, "bao.desi_dr2": None}
    (path := Path(f"{name}.yaml")).write_text(yaml.safe_dump(info | {"output": f"chains/{name}"}))
    return path


def usage_of(program: str, *arguments: object, **variables: str) -> struct_rusage | None:
    """This script imports nothing large, since a child starts with its parent's peak memory."""
    command = [SCRIPTS / program, *map(str, arguments)]
    environment = os.environ | ONE_CORE | variables
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    return None if status else usage


def cost(program: str, *arguments: object) -> str:
    if (usage := usage_of(program, *arguments, "--packages-path", PACKAGES)) is None:
        return "failed"
    return f"{usage.ru_utime + usage.ru_stime:.0f} s, {usage.ru_maxrss / 1024:.0f} MB"


if __name__ == "__main__":
    PACKAGES, folder, *names = sys.argv[1:]
    PACKAGES = os.path.abspath(PACKAGES)
    os.makedirs(folder, exist_ok=True)
    os.chdir(folder)
    cost("cobaya-ltb", "test", EXAMPLES / "ltb_copernican.yaml")  # which compiles
    print("`cobaya-ltb test`:", cost("cobaya-ltb", "test", EXAMPLES / "ltb_copernican.yaml"))
    print("| input | `cobaya-run` | `cobaya-ltb report` |\n| --- | --- | --- |")
    for name in names or sorted([STOCK, *(path.stem for path in EXAMPLES.glob("*.yaml"))]):
        run = cost("cobaya-run", input_of(name), "--force")
        report = cost("cobaya-ltb", "report", f"chains/{name}")
        print(f"| `{name}` | {run} | {report} |", flush=True)
