"""The time of `cobaya-ltb report` on every example: python benchmarks/report_times.py

The examples take turns, so that a slow spell of the machine falls on all alike. Needs Linux, and
for Pantheon+ an absolute COBAYA_PACKAGES_PATH.
"""

import os
import tempfile

from common import REPOSITORY, print_table  # isort: skip

import numpy as np
from commands import SCRIPTS, command_seconds, import_seconds, run_seconds
from tqdm import tqdm

ROUNDS, TARGET = 5, 15
NEED_PACKAGES = ("ltb_hubble_tension", "ltb_pantheon_desi")


def report_seconds(name: str, cores: list[int]) -> float:
    pinned = ("taskset", "-c", ",".join(map(str, cores)))
    return command_seconds(*pinned, SCRIPTS / "cobaya-ltb", "report", f"chains/{name}")


def main() -> None:
    names = sorted(path.stem for path in (REPOSITORY / "input_yamls").glob("*.yaml"))
    names = [x for x in names if x not in NEED_PACKAGES or os.environ.get("COBAYA_PACKAGES_PATH")]
    cores = sorted(os.sched_getaffinity(0))
    cases = {f"`{name}`": (name, cores[:2]) for name in names}
    cases["`ltb_copernican` on one core"] = "ltb_copernican", cores[:1]
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in tqdm(names, "runs"):
            run_seconds(name)
        del os.environ["OPENBLAS_NUM_THREADS"], os.environ["OMP_NUM_THREADS"]  # as users have it
        first = report_seconds("ltb_copernican", cores[:2])
        rounds = [
            [(report_seconds(*case), import_seconds()) for case in cases.values()]
            for _ in tqdm(range(ROUNDS), "rounds")
        ]
        sizes = {name: os.path.getsize(f"chains/{name}.1.txt") / 1e6 for name in names}
        os.chdir(REPOSITORY)
    times, imports = np.array(rounds).T
    rows = [
        [name, f"{np.median(x):.1f}", f"{x.min():.1f} to {x.max():.1f}", f"{np.median(x / y):.1f}"]
        for name, x, y in zip(cases, times, imports, strict=True)
    ]
    print_table(["report on", "median seconds", "range", "over importing its libraries"], rows)
    print(f"On two cores, {(times[:-1] >= TARGET).sum()} of {times[:-1].size} missed {TARGET} s.")
    print("Chains in MB:", ", ".join(f"{name} {size:.0f}" for name, size in sizes.items()))
    print(f"The imports took {imports.min():.1f} to {imports.max():.1f} s.")
    print(f"The first report, which compiles its own code, took {first:.1f} s.")


if __name__ == "__main__":
    main()
