"""Imports run one way, Cobaya's insides stay in workarounds/, and moved modules are still found."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest
from cobaya import get_model

import cobaya_ltb

from helpers import lcdm_point, small_model

PACKAGE = Path(cobaya_ltb.__file__).parent
BASICS = {"errors", "numerics", "version"}
COBAYA_FACE = BASICS | {"component", "hooks", "workarounds"}
ALLOWED = {
    "geometry": BASICS,
    "priors": BASICS,
    "mcmc": BASICS,
    "tables": BASICS,
    "probes": BASICS | {"geometry"},
    "workarounds": COBAYA_FACE | {"run_files"},
    "theory": COBAYA_FACE | {"derived_inputs", "geometry", "priors", "probes", "tables"},
    "likelihoods": COBAYA_FACE | {"derived_inputs", "geometry", "probes", "tables"},
    "sampler": COBAYA_FACE | {"mcmc", "run_files"},
}
FILES = {"pathlib", "os", "io", "shutil"}
BANNED = {"tables": {"cobaya"}, "probes": {"cobaya"}} | dict.fromkeys(
    ("geometry", "priors", "mcmc"), FILES | {"cobaya"}
)


def imports(folder):
    """The top-level names that a package imports from ours, and from others."""
    ours, others = set(), set()
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module, level = getattr(node, "module", None), getattr(node, "level", 0)
                names = {
                    x.split(".")[0] for x in [module] * bool(module) or [a.name for a in node.names]
                }
                ours |= names if level == 2 else set()
                others |= names if level == 0 else set()
    return ours, others


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports(folder):
    ours, others = imports(folder)
    assert ours
    assert ours <= ALLOWED[folder]
    assert not others & {"cobaya_ltb", "matplotlib", *BANNED.get(folder, ())}


def test_only_workarounds_look_inside_cobaya():
    prying = re.compile(r"_getframe|f_locals|\.__class__ =|\._(data|states|constant)\b")
    found = {p.parent.name for p in PACKAGE.rglob("*.py") if prying.search(p.read_text("utf-8"))}
    assert found == {"workarounds"}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("likelihoods.measurements", "Measurements"),
        ("likelihoods.tables", "read_table"),
        ("likelihoods.text", "TableError"),
        ("sampler.diagnostics", "effective_sizes"),
        ("sampler.kernel", "step"),
        ("sampler.reference", "Reference"),
    ],
)
def test_moved_modules_keep_their_old_names(module, name):
    assert getattr(import_module(f"cobaya_ltb.{module}"), name).__name__ == name


def test_an_input_may_name_a_likelihood_by_its_module():
    model = get_model(small_model({"cobaya_ltb.likelihoods.probes.Chronometers": None}))
    assert -2 * model.loglike(lcdm_point(model))[0] == pytest.approx(12.5444, abs=1e-4)
