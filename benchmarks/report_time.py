"""A report's processor time, over that of an earlier commit:

python benchmarks/report_time.py PACKAGES FOLDER COMMIT [EXAMPLE ...]

The earlier code runs each of its own examples, and then both codes report on that one chain.
"""

import os
import subprocess
import sys
from pathlib import Path

from jobs import EXAMPLES, STOCK, input_of, usage_of

NAMES = ("ltb_real", "ltb_void", "ltb_copernican", "ltb_recommended", "ltb_pantheon_desi", STOCK)


def seconds(checkout: Path, program: str, *arguments: object) -> float:
    usage = usage_of(program, *arguments, "--packages-path", PACKAGES, PYTHONPATH=str(checkout))
    if usage is None:
        sys.exit(f"{program} {arguments} failed with the code in {checkout}.")
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    PACKAGES, folder, commit, *names = sys.argv[1:]
    PACKAGES, now, earlier = os.path.abspath(PACKAGES), EXAMPLES.parent, Path(folder, commit)
    earlier = earlier.resolve()
    earlier.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "-C", now, "archive", commit])
    subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
    os.chdir(folder)
    for name in names or NAMES:
        seconds(earlier, "cobaya-run", input_of(name, earlier / "input_yamls"), "--force")
        # The lesser of two times, since the first may include compiling.
        times = [seconds(x, "cobaya-ltb", "report", f"chains/{name}") for x in (earlier, now) * 2]
        before, after = min(times[::2]), min(times[1::2])
        print(f"{name}: {after:.0f} s / {before:.0f} s = {after / before:.2f}", flush=True)
