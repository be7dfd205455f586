"""An input's data, under LCDM with cosmic variance and a free profile, whatever its own theory."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from cobaya.log import NoLogging
from cobaya.model import Model
from cobaya.parameterization import Parameterization
from cobaya.prior import Prior
from cobaya.theories.cosmo import BoltzmannBase

from ..errors import InputError
from ..fitting.search import Range, Values
from ..interface.component import class_of
from ..interface.derived_inputs import is_input
from ..theory import FreeProfile, SpacetimeTheory
from ..theory.observer import CENTRE
from .inputs import InputOrRun, UpdatedInput, updated_input
from .model import RebuiltModel
from .rebuilding import PackagesPath

THEORY = "cobaya_ltb.FreeProfile"
FLRW_START = {"H0_out": 70.0, "omegam_out": 0.3, "omegak_out": 0.0}
_STAY = 0.005  # so that what the data leave free does not follow the solver's rounding
FLRW_RANGES = {
    "H0_out": Range(20, 200, 10, _STAY),
    "omegam_out": Range(0.02, 3, 0.1, _STAY),
    "omegak_out": Range(-2, 2, 0.1, _STAY),
}
_USUAL_Z_MAX, _FAR_Z_MAX = 3.0, 10.0
_N_TRIES = 100  # for a start, in case a likelihood has a hard cut


def null_model(
    source: InputOrRun, omegak: float | None, packages: PackagesPath, off_centre: bool = False
) -> RebuiltModel:
    """The model of the Copernican test, with the exterior's `omegak` fixed, or free if it is None.

    Its theory is `FreeProfile` with `cosmic_variance`, and its `start` is an FLRW model that every
    likelihood allows. The cone ends at z = 3, or at the last datum if that is further. With
    `off_centre` it has no smooth profile, and the likelihoods can be shown a view from elsewhere.
    """
    info = updated_input(source)
    replaced = _replaced_theories(info)
    furthest = max([_FAR_Z_MAX, *(x.get("z_max", 0) for x in replaced.values())])

    def reaching(z_max: float) -> RebuiltModel:
        swapped = _with_free_profile(info, replaced, z_max, omegak, off_centre)
        model = RebuiltModel(swapped, packages, find_start=_allowed_start)
        model.lost = _explained(model.lost, swapped, info)
        return model

    usual = reaching(_USUAL_Z_MAX)
    if not usual.lost or len((far := reaching(furthest)).lost) >= len(usual.lost):
        return usual
    # A likelihood may read the spacetime further out than it has declared.
    declared = max(_largest_redshift(far.model), _USUAL_Z_MAX)
    own = [x["z_max"] for x in replaced.values() if x.get("z_max", 0) > declared]
    nearer = map(reaching, [declared, *own])
    return next((each for each in nearer if len(each.lost) <= len(far.lost)), far)


def flrw_starts(start: Values, free: Iterable[str]) -> Iterable[Values]:
    """The usual LCDM, and then others around it, with the `free` parameters moved."""
    yield start
    rng, moved = np.random.default_rng(0), [name for name in free if name in FLRW_RANGES]
    for _ in range(_N_TRIES if moved else 0):
        yield start | {x: start[x] + FLRW_RANGES[x].scale * rng.standard_normal() for x in moved}


def fixed_curvature(params: Mapping[str, Any]) -> float | None:
    """Omega_k of the exterior, if an updated input's `params` fix it; else None."""
    if "omegak_out" in params:
        value = params["omegak_out"].get("value")
        return float(value) if isinstance(value, int | float) else None
    return 0.0 if "omegam_out" in params else None


def runs_curvature(info: Mapping[str, Any]) -> float | None:
    """Omega_k, if an updated input fixes it, under one of our theories or a Boltzmann code."""
    theories = _replaced_theories(info).items()
    if any(_extends(SpacetimeTheory, *theory) for theory in theories) or not theories:
        return fixed_curvature(info["params"])
    entries = [info["params"][name] for name in ("omk", "Omega_k") if name in info["params"]]
    return fixed_curvature({"omegak_out": entries[0]}) if entries else 0.0


def _extends(base: type, name: str, options: Mapping[str, Any]) -> bool:
    return issubclass(class_of("theory", name, options) or object, base)


def _replaced_theories(info: Mapping[str, Any]) -> dict[str, Any]:
    """The theory that gives the distances: ours, or else a Boltzmann code."""
    block = info.get("theory") or {}
    for base in (SpacetimeTheory, BoltzmannBase):
        found = {name: options for name, options in block.items() if _extends(base, name, options)}
        if found:
            return found
    return {}


def _with_free_profile(
    info: Mapping[str, Any],
    replaced: Mapping[str, Any],
    z_max: float,
    omegak: float | None,
    off_centre: bool,
) -> UpdatedInput:
    options = {"z_max": z_max, "t_star": None, "cosmic_variance": True}
    options |= {"off_centre": True, "n_modes": 0} if off_centre else {}
    for each in replaced.values():  # a likelihood may depend on these columns
        options |= {key: each[key] for key in ("derived_at", "contrast_at") if each.get(key)}
    theories = {name: x for name, x in (info.get("theory") or {}).items() if name not in replaced}
    gone = set(FreeProfile.get_modified_defaults(FreeProfile.get_defaults(), options)["params"])
    for name, each in replaced.items():
        if _extends(SpacetimeTheory, name, each):
            gone.update(each.get("params") or (), each.get("input_params") or ())
    params = _without(info["params"], gone)
    params |= {name: {"value": 0.0} for name in CENTRE if off_centre}
    curvature = {"prior": [-2, 2]} if omegak is None else {"value": omegak}
    return UpdatedInput(
        theory={THEORY: options} | theories,
        likelihood=info["likelihood"],
        params=params | {"omegak_out": curvature},
        prior=_priors_on(params, info) if info.get("prior") else None,
        packages_path=info.get("packages_path"),
    )


def _priors_on(params: Mapping[str, Any], info: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of an input's `prior` block that involve only these `params`."""
    with NoLogging(logging.WARNING):  # that external priors are not normalised
        priors = Prior(Parameterization(info["params"], ignore_unused_sampled=True), info["prior"])
    return {
        x: info["prior"][x] for x, each in priors.external.items() if {*each.params} <= {*params}
    }


def _without(params: Mapping[str, Any], gone: set[str]) -> dict[str, Any]:
    """The input parameters less those that are `gone`, need them, or only served them."""
    needs = Parameterization(params, ignore_unused_sampled=True).input_dependencies
    kept = {
        name: entry
        for name, entry in params.items()
        if is_input(entry) and not gone & {name, *needs.get(name, ())}
    }
    needed = {other for name in kept for other in needs.get(name, ())}
    return {name: entry for name, entry in kept.items() if name in needed or not entry.get("drop")}


def _allowed_start(model: RebuiltModel) -> Values:
    start = {name: FLRW_START.get(name, value) for name, value in model.start.items()}
    for values in flrw_starts(start, start):
        if model.terms(values) is not None:
            return values
    model.evaluate(start)  # which raises the error, if that is the cause
    raise InputError("it forbids every homogeneous model that was tried.")


def _largest_redshift(model: Model) -> float:
    requests = [options for _, options in model.requested().get(THEORY, ()) if options]
    redshifts = [x[key] for x in requests for key in ("z", "z_pairs") if key in x]
    redshifts += (model.theory[THEORY].derived_at or {}).values()
    return max((float(np.max(z)) for z in redshifts), default=0)


def _explained(
    left_out: Mapping[str, str], swapped: Mapping[str, Any], info: Mapping[str, Any]
) -> dict[str, str]:
    """Put Cobaya's complaint about a missing parameter in the test's own terms."""
    gone = [name for name in info["params"] if name not in swapped["params"]]
    reasons = dict(left_out)
    for name, why in left_out.items():
        for param in gone:
            if f"Requirement {param} " in why or f"Parameter '{param}' needed" in why:
                reasons[name] = f"it depends on {param}, which only the run's own theory has."
    return reasons
