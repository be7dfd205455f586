"""Imports run one way, Cobaya's insides stay in workarounds/, and moved modules are still found."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest
from cobaya import Likelihood, get_model
from cobaya.sampler import Sampler

import cobaya_ltb

from helpers import REPOSITORY, lcdm_point, small_model

PACKAGE = Path(cobaya_ltb.__file__).parent
BASICS = {"errors", "numerics", "version"}
PHYSICS = BASICS | {"geometry", "priors", "probes"}
SHARED = BASICS | {"interface", "workarounds", "fitting"}
RUNS = PHYSICS | SHARED | {"mcmc", "tables", "theory", "sampler"}
# What each folder may import. docs/development.md has the same table.
ALLOWED = {
    "geometry": BASICS,
    "priors": BASICS,
    "probes": BASICS | {"geometry"},
    "fitting": BASICS,
    "mcmc": BASICS | {"fitting"},
    "tables": BASICS,
    "interface": BASICS | {"geometry", "fitting"},
    "workarounds": BASICS | {"interface"},
    "theory": PHYSICS | SHARED | {"tables"},
    "spectra": PHYSICS | SHARED | {"mcmc"},
    "likelihoods": PHYSICS | SHARED | {"tables"},
    "sampler": SHARED | {"mcmc"},
    "runs": RUNS,
    "analysis": RUNS | {"likelihoods", "runs", "former_names"},
    "mocks": RUNS | {"likelihoods", "runs", "analysis"},
    "report": PHYSICS | {"tables", "theory", "sampler", "runs", "analysis", "mocks"},
}
FILES = {"pathlib", "os", "io", "shutil"}
DRAWING = {"matplotlib", "pylatexenc", "textwrap"}
BANNED = {"tables": {"cobaya"}, "probes": {"cobaya"}, "report": {"scipy", "numba"}} | dict.fromkeys(
    ("geometry", "priors", "fitting", "mcmc"), FILES | {"cobaya"}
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
                depth = len(path.relative_to(PACKAGE).parts)
                ours |= names if level == depth else set()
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
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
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
    sizes = {x.parent: len(list(x.parent.glob("*.py"))) for x in PACKAGE.rglob("__init__.py")}
    assert sizes.pop(PACKAGE) <= 6
    assert not {folder.name: size for folder, size in sizes.items() if size > 20}


def test_every_folder_has_its_place():
    assert {x.parent.name for x in PACKAGE.glob("*/__init__.py")} == set(ALLOWED)
    manual = (REPOSITORY / "docs" / "development.md").read_text("utf-8")
    assert all(f"`{folder}/`" in manual for folder in ALLOWED)


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside a function or under TYPE_CHECKING count too."""
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        graph[path] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for place in (base / each.name for each in node.names):
                    files = place.with_suffix(".py"), base.with_suffix(".py"), base / "__init__.py"
                    graph[path].add(next(file for file in files if file.exists()))
    assert sum(map(len, graph.values())) > 500
    TopologicalSorter(graph).prepare()  # which raises CycleError


PUBLIC = ("", ".analysis", ".report", ".geometry", ".probes")
EXPORTED = {
    name: getattr(package, name)
    for package in map(import_module, (f"cobaya_ltb{x}" for x in PUBLIC))
    for name in package.__all__
    if name != "__version__"
}


@pytest.mark.parametrize("name", EXPORTED)
def test_what_is_exported_explains_itself(name):
    thing = EXPORTED[name]
    assert not (thing.__doc__ or "").startswith(f"{name}(")  # a NamedTuple's own
    bases = [x for x in getattr(thing, "__mro__", ()) if x.__module__.startswith("cobaya_ltb")]
    methods = {key: x for base in bases for key, x in vars(base).items() if key[0] != "_"}
    for key, method in methods.items():
        if inspect.isroutine(method) or isinstance(method, property):
            assert method.__doc__, key
    for function in filter(inspect.isfunction, [thing, *(getattr(thing, x) for x in methods)]):
        named = inspect.signature(function).parameters.values()
        arguments = {x.name for x in named if x.kind != x.VAR_KEYWORD} - {"self"}
        is_cobayas = any(hasattr(x, function.__name__) for x in (Likelihood, Sampler))
        assert is_cobayas or arguments <= set(re.findall(r"\w+", function.__doc__)), function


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
        ("analysis.null_model", "null_model"),
        ("analysis.rebuilding", "build_model"),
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
