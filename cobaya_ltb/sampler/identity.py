"""Whether a resumed run has the posterior that its chain was drawn from.

Options and formulae are compared as text. What text cannot show, such as a variable that a
function reads or an edited class, is found by evaluating the model at the same points again.
"""

from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from cobaya.model import Model
from cobaya.yaml import yaml_dump, yaml_load

from ..errors import InputError
from ..interface.component import WIRING, first_spelling
from ..numerics import Array
from ..workarounds.getdist_priors import spelled_out
from ..workarounds.older_records import free_to_change
from .target import ModelTarget

_N_DRAWS, _N_CUTS, _N_HALVINGS = 48, 6, 10
_TOLERANCE = 1e-6
_REMEDY = "Restore the input, or use a new output prefix."


def fingerprint(model: Model) -> dict[str, str]:
    """The priors, values and options that define the posterior, by names that users will know."""
    info, texts = model.info(), {}
    for name, options in info["params"].items():
        for key in ("prior", "value"):
            if not callable(options.get(key)):
                texts[f"the {key} of '{name}'"] = yaml_dump({key: options.get(key)})
    for kind, components in (("theory", model.theory), ("likelihood", model.likelihood)):
        for name, options in (info.get(kind) or {}).items():
            ignored = free_to_change(components[name]).union(WIRING, ["speed"])
            for key, value in options.items():
                if key not in ignored and isinstance(value, str | int | float | list | dict | None):
                    value = first_spelling(components[name], key, value)
                    texts[f"the option '{key}' of {name}"] = yaml_dump({key: value})
    return texts


def check_same_options(old: Mapping[str, str], new: Mapping[str, str]) -> None:
    """Raise `InputError` if the `fingerprint` of a chain, `old`, differs from that of the input."""

    def meaning(text: str) -> Any:
        return spelled_out(yaml_load(text)["prior"]) if text.startswith("prior:") else text

    # Options that only one side has were added by a later release, with neutral defaults.
    differing = [name for name in old if name in new and old[name] != new[name]]
    _refuse([name for name in differing if meaning(old[name]) != meaning(new[name])])


def _refuse(changed: list[str]) -> None:
    if changed:
        raise InputError(
            f"Cannot resume: {', '.join(changed[:5])} changed since the chain was run. {_REMEDY}"
        )


def _formulae(info: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, formula in (info.get("prior") or {}).items():
        yield f"the prior '{name}'", formula
    for name, options in (info.get("likelihood") or {}).items():
        yield f"the likelihood '{name}'", (options or {}).get("external")
    for name, options in (info.get("params") or {}).items():
        for key in ("value", "derived"):
            yield f"the function for '{name}' ('{key}')", (options or {}).get(key)


def formula_text(formula: Any) -> Any:
    """What a string or a function says, wherever it was written, in a form fit to compare.

    Parameters
    ----------
    formula
        A prior, likelihood or parameter as it stands in an input.

    Returns
    -------
    A string without its spaces, or a function's bytecode, names and constants; else None.
    """
    if isinstance(formula, FunctionType):
        return formula_text(formula.__code__)
    if isinstance(formula, CodeType):
        constants = [
            formula_text(each) if isinstance(each, CodeType) else each for each in formula.co_consts
        ]
        return formula.co_code, formula.co_names, constants
    return "".join(formula.split()) if isinstance(formula, str) else None


def check_same_formulae(old_info: Mapping[str, Any], new_info: Mapping[str, Any]) -> None:
    """Raise `InputError` if a lambda or function differs between two updated inputs."""
    old = {name: formula_text(formula) for name, formula in _formulae(old_info)}
    new = {name: formula_text(formula) for name, formula in _formulae(new_info)}
    _refuse([name for name, text in old.items() if text and new.get(name) and text != new[name]])


def _log_terms(target: ModelTarget, u: Array) -> Array:
    """Each external prior and likelihood; NaN where it fails or is not reached."""
    model, values = target.model, target.values(u)
    terms = np.full(len(model.prior.external) + len(model.likelihood), np.nan)

    def evaluate() -> None:
        target.count_call()
        priors = model.prior.logps_external(model.parameterization.to_input(values))
        terms[: len(priors)] = priors
        if np.isfinite(sum(priors)):
            terms[len(priors) :] = model.loglikes(values, cached=False)[0]

    target.tolerantly(evaluate)
    return terms


class SpotChecks(NamedTuple):
    """The model at about 60 points, kept so that a resumed run can be held to the same values.

    Attributes
    ----------
    points
        Their u, one a row.
    log_terms
        At each, ln of every external prior and then of every likelihood; NaN where one fails.
    """

    points: Array
    log_terms: Array


def make_spot_checks(target: ModelTarget, u: Array) -> SpotChecks:
    """Evaluate `target` between the allowed point u and the prior, and beside any cut there."""
    rng = np.random.default_rng(0)
    reach = np.minimum(1, np.linspace(0.2, 2, _N_DRAWS))[:, None]
    points = list(np.sqrt(1 - reach**2) * u + reach * rng.standard_normal((_N_DRAWS, len(u))))
    terms = [_log_terms(target, point) for point in points]
    # Group the forbidden points by the terms that fail, and bisect towards a few of each group.
    beyond_cuts: dict[bytes, list[Array]] = {}
    for point, row in zip(points, terms, strict=True):
        if not np.isfinite(row).all():
            beyond_cuts.setdefault(np.isfinite(row).tobytes(), []).append(point)
    for outside in [point for kind in beyond_cuts.values() for point in kind[:_N_CUTS]]:
        ends = {True: u, False: outside}  # by whether they are allowed
        for _ in range(_N_HALVINGS):
            middle = (ends[True] + ends[False]) / 2
            ends[bool(np.isfinite(_log_terms(target, middle)).all())] = middle
        points += ends.values()
        terms += [_log_terms(target, end) for end in ends.values()]
    return SpotChecks(np.array(points), np.array(terms))


def repeat_spot_checks(target: ModelTarget, saved: SpotChecks) -> None:
    """Raise `InputError`, naming the prior or likelihood, if `target` now gives other values."""
    names = [f"the prior '{name}'" for name in target.model.prior.external]
    names += [f"the likelihood '{name}'" for name in target.model.likelihood]
    for point, before in zip(saved.points, saved.log_terms, strict=True):
        now = _log_terms(target, point)
        same = np.isclose(now, before, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)
        if not same.all():
            _refuse([f"{names[same.argmin()]}, or something that it depends on,"])
