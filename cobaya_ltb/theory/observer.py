"""The option `off_centre`: its parameters, and what it does to a model's likelihoods."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from cobaya.model import Model

from ..errors import InputError
from ..geometry.off_centre.directions import angles_of
from ..geometry.off_centre.view import TracedView
from ..geometry.units import HUBBLE
from ..interface.component import is_ours
from ..interface.model_terms import requirements_of
from ..numerics import Array

CENTRE = ("centre_x", "centre_y", "centre_z")
TOLERANCE = 2e-6  # in D; the CMB's acoustic angle needs that
_PRIOR_SCALE = 300.0  # Mpc
_DERIVED: dict[str, dict[str, Any]] = {
    "offset": {"latex": r"r_\mathrm{obs}/\mathrm{Mpc}", "min": 0.0},
    "centre_l": {"latex": r"l_\mathrm{c}", "min": 0.0, "max": 360.0},
    "centre_b": {"latex": r"b_\mathrm{c}", "min": -90.0, "max": 90.0},
    "speed": {"latex": r"v_\mathrm{obs}/(\mathrm{km/s})"},
}
# Products that follow one ray, or the observer's past, and so have no mean over today's sky.
CENTRAL_ONLY = ("redshift_drift", "angular_diameter_distance_2", "comoving_radial_distance")


def declare_centre(params: dict[str, Any]) -> None:
    """Add the centre's place, and the columns that follow from it, to a theory's `params`."""
    for name in params.keys() & {*CENTRE, *_DERIVED}:
        raise InputError(f"'off_centre' needs the name '{name}'. Rename the theory's parameter.")
    for name in CENTRE:
        params[name] = {
            "prior": {"dist": "norm", "loc": 0.0, "scale": _PRIOR_SCALE},
            "proposal": _PRIOR_SCALE / 10,
            "latex": rf"{name[-1]}_\mathrm{{c}}/\mathrm{{Mpc}}",
        }
    params.update({name: {"derived": True, **entry} for name, entry in _DERIVED.items()})


def centre_of(params: Mapping[str, float]) -> Array:
    """The centre's place among `params`, in Mpc."""
    return np.array([params[name] for name in CENTRE], dtype=float)


def observers_columns(centre: Array, view: TracedView | None, omlh2: float) -> dict[str, float]:
    """The derived columns of `off_centre`; with a `view`, H0 and the Omegas at the observer too."""
    longitude, latitude = angles_of(centre)
    values = {"offset": math.sqrt(centre @ centre), "speed": view.speed if view else 0.0}
    values |= {"centre_l": float(longitude), "centre_b": float(latitude)}
    if view is not None:
        here = view.sight(np.zeros(1))
        h = float(here.H[0] @ view.weights)
        omegam, omegal = here.rho.item(0) / (h * h), omlh2 / (h * h)
        values |= {"H0": HUBBLE * h, "omegam": omegam, "omegal": omegal}
        values["omegak"] = 1 - omegam - omegal
    return values


def blind_to_the_offset(model: Model) -> Iterator[str]:
    """The likelihoods that read the spacetime and not the view, and so see the centre's cone."""
    for name, likelihood in model.likelihood.items():
        required = dict(requirements_of(likelihood))
        is_inherited = any(
            is_ours(cls) and type(likelihood).get_requirements is vars(cls).get("get_requirements")
            for cls in type(likelihood).__mro__
        )
        if "spacetime" in required and "view" not in required and not is_inherited:
            yield name
