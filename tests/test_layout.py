"""Imports run one way, Cobaya's insides stay in workarounds/, and moved modules are still found."""

import ast
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from cobaya import get_model

import cobaya_ltb

from helpers import lcdm_point, small_model

PACKAGE = Path(cobaya_ltb.__file__).parent
BASICS = {"errors", "numerics", "version"}
COBAYA_FACE = BASICS | {"interface", "workarounds", "fitting"}
MATHEMATICS = {"geometry", "priors", "mcmc", "probes", "tables"}
COMPONENTS = {"theory", "likelihoods", "sampler", "spectra"}
BELOW_ANALYSIS = COBAYA_FACE | MATHEMATICS | COMPONENTS | {"derived_inputs", "run_files"}
BELOW_ANALYSIS |= {"model_terms"}
ALLOWED = {
    "geometry": BASICS,
    "priors": BASICS,
    "mcmc": BASICS | {"fitting"},
    "tables": BASICS,
    "probes": BASICS | {"geometry"},
    "workarounds": COBAYA_FACE | {"run_files"},
    "theory": COBAYA_FACE | {"derived_inputs", "geometry", "priors", "probes", "tables"},
    "likelihoods": COBAYA_FACE | {"derived_inputs", "geometry", "probes", "tables"},
    "spectra": COBAYA_FACE | {"derived_inputs", "geometry", "probes", "run_files", "likelihoods"},
    "sampler": COBAYA_FACE | {"mcmc", "model_terms", "run_files"},
    "analysis": BELOW_ANALYSIS - {"likelihoods"} | {"former_names"},
    "mocks": BELOW_ANALYSIS | {"analysis"},
    "report": BASICS | {"analysis", "mocks", "geometry", "probes", "tables", "theory", "sampler"},
}
FILES = {"pathlib", "os", "io", "shutil"}
DRAWING = {"matplotlib", "pylatexenc", "textwrap"}
BANNED = {"tables": {"cobaya"}, "probes": {"cobaya"}, "report": {"scipy", "numba"}} | dict.fromkeys(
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
    assert not others & {"cobaya_ltb", *BANNED.get(folder, ())}
    assert folder == "report" or not others & DRAWING


def lines_with(pattern, *folders):
    paths = [path for folder in folders for path in (PACKAGE / folder).glob("*.py")]
    assert paths
    return [
        x for path in paths for x in path.read_text("utf-8").splitlines() if re.search(pattern, x)
    ]


def test_the_report_computes_no_statistic():
    statistic = (
        r"\.(quantiles?|percentile|band|histogram|median|mean|average|std|var|cov|corrcoef)\("
    )
    assert not lines_with(statistic, "report")
    assert not lines_with(r"\.(posterior|prior|cone|slice|contrast)\(", "report")


def test_the_report_knows_a_likelihood_by_its_points_alone():
    prying = r"\.logp\b|\"logp\"|isinstance\(likelihood|likelihood\w*(\[\w+\])?\._"
    assert not lines_with(prying, "analysis", "report")


def test_analysis_loads_no_matplotlib():
    code = "import sys, cobaya_ltb.analysis.findings; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_no_folder_is_crowded():
    assert max(len(list(x.parent.glob("*.py"))) for x in PACKAGE.rglob("__init__.py")) <= 22


EXPORTED = {
    name: getattr(package, name)
    for package in map(import_module, ("cobaya_ltb", "cobaya_ltb.analysis", "cobaya_ltb.report"))
    for name in package.__all__
    if name != "__version__"
}


@pytest.mark.parametrize("name", EXPORTED)
def test_what_is_exported_explains_itself(name):
    thing = EXPORTED[name]
    assert not thing.__doc__.startswith(f"{name}(")  # a NamedTuple's own
    bases = [x for x in getattr(thing, "__mro__", ()) if x.__module__.startswith("cobaya_ltb")]
    methods = {key: x for base in bases for key, x in vars(base).items() if key[0] != "_"}
    for key, method in methods.items():
        if inspect.isroutine(method) or isinstance(method, property):
            assert method.__doc__, key
    if inspect.isfunction(thing):
        assert all(argument in thing.__doc__ for argument in inspect.signature(thing).parameters)


def test_only_workarounds_look_inside_cobaya():
    prying = re.compile(r"_getframe|f_locals|\.__class__ =|\._(data|states|constant)\b")
    found = {p.parent.name for p in PACKAGE.rglob("*.py") if prying.search(p.read_text("utf-8"))}
    assert found == {"workarounds"}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("analysis", "write_report"),
        ("analysis", "Comparison"),
        ("analysis.comparison", "compare"),
        ("analysis.mock", "write_mock"),
        ("analysis.report", "write_report"),
        ("analysis.results", "comparison_void"),
        ("analysis.verdict", "contrast"),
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
