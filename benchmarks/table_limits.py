"""Time and memory of large files, under a 4 GB cap: python benchmarks/table_limits.py

Each case has a process of its own. Needs Linux.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import print_table  # isort: skip

import numpy as np

_CHILD = """
import json, re, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import cobaya, cobaya_ltb, numpy as np
options, outcome, start = json.loads(sys.argv[1]), "read", time.perf_counter()
try:
    cobaya_ltb.Union21(options)
except cobaya.LoggedError:
    outcome = "refused"
seconds, start = time.perf_counter() - start, time.perf_counter()
if outcome == "read":
    np.loadtxt(options.get("covariance_file") or options["data_file"])
    outcome += f" in {seconds / (time.perf_counter() - start):.1f} times numpy.loadtxt's time"
    likelihood = {"cobaya_ltb.Union21": options}
    cobaya.get_model({"theory": {"cobaya_ltb.LTB": None}, "likelihood": likelihood}, debug=40)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(json.dumps([outcome, f"{seconds:.1f}", f"{peak:.0f}"]))
"""
CASES = {
    "580 rows": {"data_file": "580.txt"},
    "580,000 rows": {"data_file": "580000.txt"},
    "5,000 rows with a text covariance": {"data_file": "5000.txt", "covariance_file": "c.txt"},
    "a table that is one line of 50 MB": {"data_file": "line.txt"},
    "a covariance that is that line": {"data_file": "580.txt", "covariance_file": "line.txt"},
    "a table that unpacks to 2 GB": {"data_file": "huge.gz"},
    "a covariance that does": {"data_file": "580.txt", "covariance_file": "huge.gz"},
}


def write_files() -> None:
    for count in (580, 5000, 580_000):
        z = np.random.default_rng(0).uniform(0.02, 1.4, count)
        columns = [z, 43.2 + 5 * np.log10(z * (1 + z)), np.full(count, 0.2)]
        np.savetxt(f"{count}.txt", np.transpose(columns), "%.6f")
    cells = [f"{1e-4 * np.exp(-abs(i) / 500) + 0.04 * (i == 0):.8e}" for i in range(-5000, 5000)]
    with open("c.txt", "w") as file:
        file.writelines(" ".join(cells[5000 - i : 10_000 - i]) + "\n" for i in range(5000))
    Path("line.txt").write_text("0.5 42.2 0.2 " * 3_850_000)
    Path("huge.gz").write_bytes(gzip.compress(b"0.5 42.2 0.2\n" * 770_000) * 200)


def measure(options: dict) -> list[str]:
    output = subprocess.check_output([sys.executable, "-c", _CHILD, json.dumps(options)])
    return json.loads(output.splitlines()[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_files()
        rows = [[name, *measure(options)] for name, options in CASES.items()]
    print_table(["file", "outcome", "seconds", "peak MB, by the end of set-up"], rows)


if __name__ == "__main__":
    main()
