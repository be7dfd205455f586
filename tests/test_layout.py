"""Imports run one way."""

import ast
from pathlib import Path

import pytest

import cobaya_ltb

PACKAGE = Path(cobaya_ltb.__file__).parent
COSMOLOGY = {"geometry", "priors", "likelihoods", "theory"}
OUTSIDE = {"cobaya", "component", "pathlib", "os"}
KERNEL = ("kernel", "reference", "laplace", "adaptation", "walker", "diagnostics")
FORBIDDEN = {
    "geometry/*.py": OUTSIDE | {"priors", "likelihoods", "theory", "sampler"},
    "priors/*.py": OUTSIDE | {"geometry", "likelihoods", "theory", "sampler"},
    "likelihoods/*.py": {"priors", "theory", "sampler"},
    "theory/*.py": {"sampler"},
    "sampler/*.py": COSMOLOGY,
    "__init__.py": set(),
} | {f"sampler/{name}.py": OUTSIDE | {"target", "storage", "guard", "pcn"} for name in KERNEL}


@pytest.mark.parametrize("pattern", FORBIDDEN)
def test_imports(pattern):
    imported = set()
    for path in PACKAGE.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None)
                names = [module] if module else [alias.name for alias in node.names]
                imported |= {name.partition(".")[0] for name in names}
    assert imported
    assert not imported & (FORBIDDEN[pattern] | {"analysis", "cli", "matplotlib"})
