"""Timing whole commands, in the current folder."""

import os
import subprocess
import sys
import time
from pathlib import Path

from common import REPOSITORY

SCRIPTS = Path(sys.executable).parent


def command_seconds(*command: object) -> float:
    start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": "numba"}
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def import_seconds() -> float:
    return command_seconds(sys.executable, "-c", "import cobaya.run, getdist, numba")


def run_seconds(name: str) -> float:
    return command_seconds(
        SCRIPTS / "cobaya-run", REPOSITORY / "input_yamls" / f"{name}.yaml", "-f"
    )
