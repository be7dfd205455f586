"""Renew the tutorial's output and figures: python benchmarks/tutorial.py PACKAGES"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from common import FIGURES, PCN, REPOSITORY, publish, run  # isort: skip

from cobaya.yaml import yaml_load_file

PAGE = REPOSITORY / "docs" / "tutorial.md"
BLOCK = re.compile(r"(.*?)```(\w+)\n(.*?)```", re.S)


def execute(line: str, packages: Path) -> str:
    program, *arguments = shlex.split(line)
    start, printed = time.perf_counter(), ""
    if program == "cobaya-install":
        Path(arguments[-1]).symlink_to(packages)
    elif program == "cobaya-run":
        info = yaml_load_file(arguments[0]) | {"packages_path": str(packages)}
        run(info, override={"sampler": {PCN: {"seed": 1}}})
    elif program != "pip":
        printed = subprocess.check_output([program, *arguments], text=True)
    print(f"{time.perf_counter() - start:4.0f} s: {line}", flush=True)
    return printed


def opening(printed: str, command: str) -> str:
    """The part of a command's output that the tutorial shows."""
    paragraphs = printed.split("\n\n")
    is_first_test = command.endswith("test input_yamls/ltb_copernican.yaml")
    return "\n\n".join(paragraphs[: 2 if is_first_test or " report " in command else 1]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path, help="where Cobaya's supernovae are installed")
    parser.add_argument("--folder", help="where to run it (default: a temporary one)")
    args = parser.parse_args()
    packages, shown = args.packages.resolve(), [""]

    def step(found: re.Match) -> str:
        before, language, block = found.groups()
        if language == "sh":
            shown.extend(opening(execute(line, packages), line) for line in block.splitlines())
        elif language == "yaml":
            Path(re.findall(r"this as\s`(.*?)`", before)[-1]).write_text(block)
        elif language == "python":
            exec(block, {})
        return f"{before}```{language}\n{shown[-1] if language == 'text' else block}```"

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(args.folder or folder)
        PAGE.write_text(BLOCK.sub(step, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
        for name in ("contrast", "residuals"):
            publish(Path("chains/ltb_copernican_report"), name)
        for name in ("triangle", "contours"):
            shutil.copy(f"{name}.png", FIGURES / f"tutorial_{name}.png")


if __name__ == "__main__":
    main()
