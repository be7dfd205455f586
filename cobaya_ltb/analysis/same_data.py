"""Whether two runs have the same likelihoods and data, as a Bayes factor needs.

Names, order, file paths and the spelling of a value do not count.
What the files hold does, so both runs are built again.
"""

import ast
import logging
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from cobaya.log import NoLogging

from ..geometry import flrw, lambda_void
from ..interface.component import APPEARANCE, HOUSEKEEPING, WIRING, first_spelling, is_ours
from ..interface.data_points import DataPoints
from ..numerics import Array
from ..runs.model import RebuiltModel
from ..runs.rebuilding import build_model
from ..sampler.identity import formula_text

_NO_BEARING = (
    *WIRING,
    *HOUSEKEEPING,
    *APPEARANCE,
    "type",
    "aliases",
    "requires",
    "provides",
    "path",
)
# These only say where the numbers are, or show in the numbers themselves.
_SOURCES = (
    *("data_file", "covariance_file", "columns", "column_units", "covariance_kind", "units"),
    *("dataset", "offset", "dataset_file", "measurements_file", "cov_file", "invcov_file"),
    *("redshift", "z_range", "mock_file"),
)


def difference(first: RebuiltModel, second: RebuiltModel) -> str | None:
    """The first way in which two runs' data are found to differ; None if they do not."""
    left = list(second.options)
    for name in first.options:
        match = next((x for x in left if _is_same(first, name, second, x)), None)
        if match is None:
            if name in left:
                own, theirs = (_definition(run, name)[-1] for run in (first, second))
                options = ", ".join(x for x in own | theirs if own.get(x) != theirs.get(x))
                return f"{name} has other data or options" + (f" ({options})" if options else "")
            return f"only one of them has the likelihood {name}"
        left.remove(match)
    if left:
        return f"only one of them has the likelihood {left[0]}"
    priors = [
        sorted(repr(_formula(x)) for x in (run.chain.info.get("prior") or {}).values())
        for run in (first, second)
    ]
    if priors[0] != priors[1]:
        return "their 'prior' blocks differ, and ln Z counts those as likelihoods"
    return None


def _meaning(value: Any) -> Any:
    """An option in a form that is one for 1 and 1.0, a tuple and a list, and keys in any order."""
    if isinstance(value, Mapping):
        return sorted(((_meaning(key), _meaning(x)) for key, x in value.items()), key=repr)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_meaning(x) for x in value]
    if isinstance(value, Real):
        return repr(float(value) + 0.0)  # as text, so that NaN is itself; and -0 is 0
    return (callable(value) and _formula(value)) or repr(value)


def _formula(formula: Any) -> Any:
    """What a function or a string says, whatever its spaces, brackets and decimal points."""
    if not isinstance(formula, str):
        return (code := formula_text(formula)) and _meaning(code)
    try:
        tree = ast.parse(formula.strip(), mode="eval")
    except (SyntaxError, ValueError):
        return formula
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, int):
            node.value = float(node.value)
    return ast.dump(tree)


def _definition(run: RebuiltModel, name: str) -> tuple[Any, ...]:
    cls, options = type(run.model.likelihood[name]), run.options[name]
    ignored = (*_NO_BEARING, *(_SOURCES if name in run.data else ()))
    has_defaults = name in run.data or is_ours(cls)  # an older run may lack some
    every = (cls.get_defaults() if has_defaults else {}) | options
    kept = {x: _meaning(first_spelling(cls, x, every[x])) for x in every if x not in ignored}
    return cls.__module__, cls.__qualname__, _formula(options.get("external")), kept


def _is_same(first: RebuiltModel, name: str, second: RebuiltModel, other: str) -> bool:
    if _definition(first, name) != _definition(second, other):
        return False
    if name in first.data and other in second.data:
        if not same_points(first.data[name], second.data[other]):
            return False
        if is_ours(cls := type(first.model.likelihood[name])) or cls.__module__.startswith(
            "cobaya."
        ):
            return True  # their points are all that they hold
    return _agree(first, name, second, other)


def same_points(first: DataPoints, second: DataPoints) -> bool:
    """Whether two sets of points are the same, in any order of the rows.

    The errors are compared by the chi2 of some fixed patterns.
    """

    def description(points: DataPoints) -> tuple[Any, ...]:
        return points.quantity, len(points.value), sorted(points.kinds)

    def numbers(points: DataPoints) -> Array:
        points = points.measured() if points.measured else points  # flows depend on the theory
        z = np.zeros(len(points.value)) if points.z is None else points.z
        patterns = np.cos(np.outer(z + points.value, [1.3, 7.7, 41, 233]))
        chi2 = (points.whiten(patterns) ** 2).sum(axis=0)
        return np.concatenate([np.sort(z), np.sort(points.value), chi2])

    return description(first) == description(second) and np.allclose(
        numbers(first), numbers(second), rtol=1e-7, atol=0
    )


def _agree(first: RebuiltModel, name: str, second: RebuiltModel, other: str) -> bool:
    """What a formula or a class reads from elsewhere shows only in its values."""
    if not (first.chain.spacetime_theory and second.chain.spacetime_theory):
        return _gives_the_stored_chi2(first, name, second.options[other], second)
    z_max = max(run.theory.z_max for run in (first, second))
    for probe in (flrw(z_max=z_max), lambda_void(67, 0.32, 0.2, 700, z_max, tolerance=1e-6)):
        values = second.start | first.start
        a, b = first.evaluate(values, probe)[0][name], second.evaluate(values, probe)[0][other]
        if not math.isclose(a, b, rel_tol=1e-4, abs_tol=1e-3):
            return False
    return True


def _gives_the_stored_chi2(
    run: RebuiltModel, name: str, options: Any, source: RebuiltModel
) -> bool:
    """Whether a likelihood with the `options` of another run could take the place of `name`."""
    info = run.chain.info
    swapped = {**info, "likelihood": info["likelihood"] | {name: run.options[name] | options}}
    packages = source.packages_path or source.chain.info.get("packages_path")
    try:
        with NoLogging(logging.CRITICAL):
            model = build_model(swapped, run.names, packages)
            point = [run.start[x] for x in model.parameterization.sampled_params()]
            found: Any = model.loglikes(point, as_dict=True, return_derived=False)
    except Exception:  # users' code, in a model that it was not written for
        return False
    return math.isclose(-2 * found[name], run.start[f"chi2__{name}"], rel_tol=1e-5, abs_tol=1e-2)
