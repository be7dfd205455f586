"""The time and memory that tables take: python benchmarks/table_limits.py [growth | limits]

`growth` shows that the time is linear in the size of a file, whatever the file repeats.
`limits` reads the largest files, each in a process of its own under a 4 GB cap, and needs Linux.
"""

import gzip
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from common import print_table  # isort: skip

import numpy as np

from cobaya_ltb import InputError
from cobaya_ltb.tables import names
from cobaya_ltb.tables.covariance import read_covariance
from cobaya_ltb.tables.measurements import read_measurements

_CHILD = """
import json, re, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import cobaya, cobaya_ltb, numpy as np
options, outcome, start = json.loads(sys.argv[1]), "read", time.process_time()
try:
    cobaya_ltb.Union21(options)
except cobaya.LoggedError:
    outcome = "refused"
seconds, start = time.process_time() - start, time.process_time()
if outcome == "read":
    np.loadtxt(options.get("covariance_file") or options["data_file"])
    outcome += f" in {seconds / (time.process_time() - start):.1f} times numpy.loadtxt's time"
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


def limits() -> None:
    write_files()
    rows = [[name, *measure(options)] for name, options in CASES.items()]
    print_table(["file", "outcome", "processor seconds", "peak MB, by the end of set-up"], rows)


# All that the reader's patterns look for, to be repeated where a file has the mark @.
PIECES = [
    *" \t\n|\\&#%[](){}\"',;-.1zeH",
    *("1 ", "1,", "# ", "#A", "| |\n", "\\\n", "\\\\[", "\\hline{", "\\pm", "(a", "[a] ", "()"),
    *("km ", "Mpc ", "h ", "err", "err ", "H ", "H_err ", "sys ", "stat", "z H sigma\n", "a b\n"),
    *("1 +/- ", "a_b_c_d_e_f,", "dm ", "km/s", "km s-1 "),
]
ROWS = "0.5 90 5\n0.6 95 6\n"
PLACES = {
    "before the header": f"@\nz H sigma\n{ROWS}",
    "in a comment": f"# @x\nz H sigma\n{ROWS}",
    "in the header": f"z H sigma @x\n{ROWS}",
    "in a unit": "z,H [@x],sigma\n0.5,90,5\n",
    "in a cell": f"z H sigma\n{ROWS}0.7 @x 7\n",
    "after a row": f"z H sigma ref\n{ROWS}0.7 99 7 @x\n",
    "in LaTeX": "z & H & err \\\\\n0.5 & 90 & 5 \\\\\n0.6 & 95 & @x \\\\\n",
    "in a covariance": "@x\n4 1\n1 9 @x\n",
}
SHAPES = {
    "rows": lambda n: "z H sigma ref\n" + "0.5 90 5 Stern\n" * n,
    "rows with decimal commas": lambda n: "0,5;90;5\n" * n,
    "rows of LaTeX": lambda n: "0.5 & $90 \\pm 5$ \\\\\n" * n,
    "columns of values and errors": lambda n: (
        f"z H sigma {'y sys ' * (n // 8)}\n0.5 90 5 {'1 1 ' * (n // 8)}\n"
    ),
    "columns of labels": lambda n: f"0.5 90 5 {'DA ' * (n // 4)}\n" * 3,
    "rows of ECSV": lambda n: (
        "# %ECSV 1.0\n# ---\n# datatype:\n"
        + "".join(f"# - {{name: {x}, datatype: float64}}\n" for x in ("z", "H", "sigma"))
        + "z H sigma\n"
        + "0.5 90 5\n" * n
    ),
}
SMALL, LARGE = 5000, 80_000  # characters or rows; a line may not be much longer


def seconds_to_read(text: str, is_covariance: bool = False) -> float:
    """The least processor time of three tries, whether the file is read or refused."""
    Path("table.txt").write_text(text, encoding="utf-8")
    times = []
    for _ in range(3):
        names.meaning_of.cache_clear()
        start = time.process_time()
        with suppress(InputError):
            read_covariance("table.txt", 2) if is_covariance else read_measurements(
                "table.txt", "H"
            )
        times.append(time.process_time() - start)
    return min(times)


def power(small: float, large: float) -> float:
    """Of the size, with which the time grows: 1 is linear, and 2 quadratic."""
    return np.log(large / small) / np.log(LARGE / SMALL)


def growth() -> None:
    logging.disable(logging.WARNING)
    rows = []
    for place, template in PLACES.items():
        found = []
        for piece in PIECES:
            texts = (template.replace("@", piece * (n // len(piece))) for n in (SMALL, LARGE))
            small, large = (seconds_to_read(text, "covariance" in place) for text in texts)
            found.append((large, power(small, large), piece))
        large, _, piece = max(found)
        steepest = max(x[1] for x in found)
        rows.append([f"{place}; slowest is {piece!r}", f"{large:.3f}", f"{steepest:.2f}"])
    for name, make in SHAPES.items():
        small, large = (seconds_to_read(make(n)) for n in (SMALL, LARGE))
        rows.append([name, f"{large:.3f}", f"{power(small, large):.2f}"])
    print_table(["repeated", "seconds", "highest power of the size"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in (growth, limits):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()


if __name__ == "__main__":
    main()
