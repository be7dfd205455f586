"""The tutorial, step by step as it is printed, but with shorter runs."""

import re
import shlex
from pathlib import Path

import pytest
from cobaya.bib import bib_script
from cobaya.yaml import yaml_load_file

from cobaya_ltb.cli import main

import drawn
from helpers import PCN, REPOSITORY, run

PAGE = (REPOSITORY / "docs" / "tutorial.md").read_text(encoding="utf-8")
PACKAGES = REPOSITORY.parent / "shared" / "data" / "cobaya_packages"
NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
SHORT = {"sampler": {PCN: {"seed": 1, "min_ess": 250, "Rminus1_stop": 0.3}}}


def execute(line):
    """Return False if the command needs data that are not here."""
    program, *arguments = shlex.split(line)
    if program == "cobaya-install" and PACKAGES.exists():
        Path(arguments[-1]).symlink_to(PACKAGES)
    elif "--packages-path" in arguments and not PACKAGES.exists():
        return False
    elif program == "cobaya-ltb":
        assert main([*arguments, *(["--samples", "200"] if "chains/" in line else [])]) == 0
    elif program == "cobaya-run":
        packages = {"packages_path": arguments[-1]} if "--packages-path" in arguments else {}
        run(yaml_load_file(arguments[0]) | packages, override=SHORT)
    elif program == "cobaya-bib":
        bib_script(arguments)
    else:
        assert line == "pip install ."
    return True


def check(shown, printed, command):
    """The test is seeded, so all it says must hold. A shorter chain gives other numbers."""
    shown, printed = (" ".join(text.split()) for text in (shown, printed))
    if " test " in command:
        assert re.sub(NUMBER, "#", printed).startswith(re.sub(NUMBER, "#", shown))
        expected = list(map(float, re.findall(NUMBER, shown)))
        found = list(map(float, re.findall(NUMBER, printed)))[: len(expected)]
        assert found == pytest.approx(expected, rel=0.06)
    else:  # up to the limits, whose sentences follow the numbers
        assert re.sub(NUMBER, "#", shown).partition("% inside")[0] in re.sub(NUMBER, "#", printed)


@pytest.mark.slow
def test_every_step_runs_and_prints_what_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command, has_run, printed = "", True, ""
    with drawn.captured() as figures:
        for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", PAGE, re.S):
            if language == "sh":
                for command in block.splitlines():
                    capsys.readouterr()
                    has_run = execute(command)
                printed = capsys.readouterr().out
            elif language == "text" and has_run:
                check(block, printed, command)
            elif language == "yaml":
                Path(re.findall(r"this as\s`(.*?)`", before)[-1]).write_text(block)
            elif language == "yml":
                assert block in Path("input_yamls/ltb_copernican.yaml").read_text()
            elif language == "python":
                exec(block, {})
    assert {"contrast", "residuals", "triangle", "contours"} <= figures.keys()
    assert "Bester" in printed and "DESI" in printed
