"""An input's data, put before LCDM with its lumps and a free profile, whatever its own theory."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from cobaya.input import load_input_dict, update_info
from cobaya.log import NoLogging
from cobaya.model import Model
from cobaya.parameterization import Parameterization
from cobaya.prior import Prior
from cobaya.theories.cosmo import BoltzmannBase

from ..errors import InputError
from ..interface.component import class_of
from ..interface.derived_inputs import is_input
from ..interface.run_files import RunFiles
from ..theory import FreeProfile, SpacetimeTheory
from .best_fit import FLRW_START, fixed_curvature, flrw_starts
from .chain import Chain
from .misfit import Misfit
from .rebuilding import (
    PackagesPath,
    as_many_as_work,
    build_model,
    held_log,
    likelihood_names,
    with_stored_options,
)

Source = Mapping[str, Any] | str | os.PathLike[str] | Chain

THEORY = "cobaya_ltb.FreeProfile"
_USUAL_Z_MAX, _FAR_Z_MAX = 3.0, 10.0


class NullModel(NamedTuple):
    """The model in which the Copernican test is made.

    Attributes
    ----------
    model
        Its theory is `FreeProfile` with `cosmic_variance`. None if no likelihood works with that.
    start
        Values of its sampled parameters that make an FLRW model which every likelihood allows.
    left_out
        The input's likelihoods that it lacks, each with the reason.
    log
        What was logged while it was built.
    """

    model: Model | None
    start: dict[str, float]
    left_out: dict[str, str]
    log: list[logging.LogRecord]


def updated_input(source: Source) -> Mapping[str, Any]:
    """The input of a `Chain`, a dictionary, a file or a run's prefix, with all its defaults."""
    if isinstance(source, Chain):
        return source.info
    if not isinstance(source, Mapping):
        path = os.fspath(source)
        if not any(os.path.isfile(path + ending) for ending in ("", ".updated.yaml")):
            raise InputError(f"There is no {path}. Give a Cobaya input file, or a run's prefix.")
    info: Any = load_input_dict(source)  # type: ignore[arg-type]
    if not likelihood_names(info):
        raise InputError("The input has no data. Give it a 'likelihood' block.")
    blocks = ("theory", "likelihood", "prior", "params", "packages_path")
    with NoLogging(logging.CRITICAL):
        info = update_info({key: info[key] for key in blocks if info.get(key)})
    if isinstance(source, Mapping) or not os.path.isfile(path + ".updated.yaml"):
        return info
    return with_stored_options(info, RunFiles(os.path.dirname(path) or ".", os.path.basename(path)))


def null_model(info: Mapping[str, Any], omegak: float | None, packages: PackagesPath) -> NullModel:
    """For an updated input, with the exterior's `omegak` fixed, or free if that is None.

    The cone ends at z = 3, or further if the data need that, and never where the run's own did.
    """
    replaced = _replaced_theories(info)
    furthest = max((x.get("z_max", _FAR_Z_MAX) for x in replaced.values()), default=_FAR_Z_MAX)

    def reaching(z_max: float) -> NullModel:
        swapped = _with_free_profile(info, replaced, z_max, omegak)
        found, left_out = as_many_as_work(
            likelihood_names(info), lambda names: _allowed_start(swapped, names, packages)
        )
        model, start, log = found or (None, {}, [])
        return NullModel(model, start, _explained(left_out, swapped, info), log)

    with held_log():
        usual = reaching(_USUAL_Z_MAX)
        if not usual.left_out or furthest <= _USUAL_Z_MAX:
            return usual
        far = reaching(furthest)
        if far.model is None or len(far.left_out) >= len(usual.left_out):
            return usual
        enough = reaching(max(_largest_redshift(far.model), _USUAL_Z_MAX))
        return enough if len(enough.left_out) <= len(far.left_out) else far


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
    info: Mapping[str, Any], replaced: Mapping[str, Any], z_max: float, omegak: float | None
) -> dict[str, Any]:
    options = {"z_max": z_max, "t_star": None, "cosmic_variance": True}
    for each in replaced.values():  # a likelihood may depend on these columns
        options |= {key: each[key] for key in ("derived_at", "contrast_at") if each.get(key)}
    theories = {name: x for name, x in (info.get("theory") or {}).items() if name not in replaced}
    gone = set(FreeProfile.get_modified_defaults(FreeProfile.get_defaults(), options)["params"])
    for name, each in replaced.items():
        if _extends(SpacetimeTheory, name, each):
            gone.update(each.get("params") or (), each.get("input_params") or ())
    params = _without(info["params"], gone)
    curvature = {"prior": [-2, 2]} if omegak is None else {"value": omegak}
    return {
        "theory": {THEORY: options} | theories,
        "likelihood": info["likelihood"],
        "params": params | {"omegak_out": curvature},
        "prior": _priors_on(params, info) if info.get("prior") else None,
        "packages_path": info.get("packages_path"),
    }


def _priors_on(params: Mapping[str, Any], info: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of an input's `prior` block that involve only these `params`."""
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


def _allowed_start(
    info: Mapping[str, Any], names: Sequence[str], packages: PackagesPath
) -> tuple[Model, dict[str, float], list[logging.LogRecord]]:
    with held_log() as log:
        model = build_model(info, names, packages)
    misfit, prior = Misfit(model, names), model.prior
    start = {
        name: FLRW_START.get(name, typical_value(reference, pdf))
        for name, reference, pdf in zip(prior.params, prior.ref_pdf, prior.pdf, strict=True)
    }
    for values in flrw_starts(start, start):
        if misfit(values) is not None:
            return model, values, log
    misfit.terms(start)  # which raises the error, if that is the cause
    raise InputError("it forbids every homogeneous model that was tried.")


def typical_value(reference: Any, pdf: Any) -> float:
    """The middle of a parameter's `ref`, or else of its prior."""
    middle = reference.median() if hasattr(reference, "median") else reference
    return float(pdf.median() if middle is None or np.isnan(middle) else middle)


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
