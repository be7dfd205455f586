"""Whether a resumed run has the posterior that its chain was drawn from.

Options and formulae are compared as text. What text cannot show, such as a variable that a
function reads or an edited class, is found by evaluating the model at the same points again.
"""

from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.yaml import yaml_dump, yaml_load

from ..component import WIRING
from ..errors import InputError
from ..numerics import Array
from ..workarounds.getdist_priors import spelled_out
from ..workarounds.older_records import free_to_change
from .target import ModelTarget

_N_PROBES, _N_WALLS, _N_HALVINGS = 48, 6, 10
_TOLERANCE = 1e-6
_REMEDY = "Restore the input, or use a new output prefix."


def fingerprint(model: Model) -> dict[str, str]:
    """The priors, values and options that define the posterior, by names that users will know."""
    info, marks = model.info(), {}
    for name, options in info["params"].items():
        for key in ("prior", "value"):
            if not callable(options.get(key)):
                marks[f"the {key} of '{name}'"] = yaml_dump({key: options.get(key)})
    for kind, components in (("theory", model.theory), ("likelihood", model.likelihood)):
        for name, options in (info.get(kind) or {}).items():
            ignored = free_to_change(components[name]).union(WIRING, ["speed"])
            for key, value in options.items():
                if key not in ignored and isinstance(value, str | int | float | list | dict | None):
                    marks[f"the option '{key}' of {name}"] = yaml_dump({key: value})
    return marks


def check_same_options(old: Mapping[str, str], new: Mapping[str, str]) -> None:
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
    """What a string or a function says, wherever it was written; None for anything else."""
    if isinstance(formula, FunctionType):
        return formula_text(formula.__code__)
    if isinstance(formula, CodeType):
        constants = [formula_text(x) if isinstance(x, CodeType) else x for x in formula.co_consts]
        return formula.co_code, formula.co_names, constants
    return "".join(formula.split()) if isinstance(formula, str) else None


def check_same_formulae(old_info: Mapping[str, Any], new_info: Mapping[str, Any]) -> None:
    old, new = (
        {name: formula_text(x) for name, x in _formulae(info)} for info in (old_info, new_info)
    )
    _refuse([name for name, text in old.items() if text and new.get(name) and text != new[name]])


def _terms(target: ModelTarget, u: Array) -> Array:
    """Each external prior and likelihood; NaN where it fails or is not reached."""
    model, values = target.model, target.values(u)
    terms = np.full(len(model.prior.external) + len(model.likelihood), np.nan)

    def evaluate() -> None:
        priors = model.prior.logps_external(target.visit(u))
        terms[: len(priors)] = priors
        if np.isfinite(sum(priors)):
            terms[len(priors) :] = model.loglikes(values, cached=False)[0]

    target.tolerantly(evaluate)
    return terms


def survey(target: ModelTarget, u: Array) -> dict[str, Array]:
    """The model at points between the valid point u and the prior, and beside any wall there."""
    rng = np.random.default_rng(0)
    reach = np.minimum(1, np.linspace(0.2, 2, _N_PROBES))[:, None]
    points = list(np.sqrt(1 - reach**2) * u + reach * rng.standard_normal((_N_PROBES, len(u))))
    terms = [_terms(target, point) for point in points]
    # Take walls in turn from each set of terms that they stop.
    walls: dict[bytes, list[Array]] = {}
    for point, row in zip(points, terms, strict=True):
        if not np.isfinite(row).all():
            walls.setdefault(np.isfinite(row).tobytes(), []).append(point)
    for outside in [point for kind in walls.values() for point in kind[:_N_WALLS]]:
        ends = {True: u, False: outside}
        for _ in range(_N_HALVINGS):
            middle = (ends[True] + ends[False]) / 2
            ends[bool(np.isfinite(_terms(target, middle)).all())] = middle
        points += ends.values()
        terms += [_terms(target, end) for end in ends.values()]
    return {"survey_points": np.array(points), "survey_terms": np.array(terms)}


def check_survey(target: ModelTarget, saved: Mapping[str, Any]) -> None:
    names = [f"the prior '{name}'" for name in target.model.prior.external]
    names += [f"the likelihood '{name}'" for name in target.model.likelihood]
    for point, before in zip(saved["survey_points"], saved["survey_terms"], strict=True):
        same = np.isclose(_terms(target, point), before, _TOLERANCE, _TOLERANCE, equal_nan=True)
        if not same.all():
            _refuse([f"{names[same.argmin()]}, or something that it depends on,"])
