"""The expansion against a model: the numbers that its prior and posterior reach, and the error."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from cobaya.collection import SampleCollection
from cobaya.log import NoLogging
from cobaya.model import Model
from cobaya.sampler import Minimizer

from ..errors import InputError
from ..geometry import Rejection
from ..mcmc.diagnostics import resample
from ..numerics import Array
from ..probes.cmb import exterior
from .box import CURVATURE, NAMES, NEGLIGIBLE, Box, numbers_of

_N_DRAWS, _MOST_TRIES = 20, 500
_BURN_IN = 0.3
_DIRECT = ("ombh2", "tau", "ns")  # the numbers that are parameters themselves


def _theory(model: Model) -> Any:
    return model.provider.requirement_providers["spacetime"]


def prior_limits(model: Model) -> Box:
    """How far each number can go, as far as its own prior or value shows."""
    low, high = np.full(len(NAMES), -np.inf), np.full(len(NAMES), np.inf)
    pdfs = dict(zip(model.prior.params, model.prior.pdf, strict=True))
    constants = model.parameterization.constant_params()
    for name in _DIRECT:
        i = NAMES.index(name)
        if name in pdfs:
            low[i], high[i] = pdfs[name].support()
        elif name in constants:
            low[i] = high[i] = constants[name]
    return Box(low, high)


def first_box(model: Model) -> Box:
    """The default box, moved into the prior. Its curvature is fixed at 0 if the theory's is."""
    box, limits = Box.of({}), prior_limits(model)
    shift = np.clip(box.centre, *limits) - box.centre
    if curvatures := _curvatures(model):
        if np.abs(curvatures).max() < NEGLIGIBLE[CURVATURE]:
            limits.low[CURVATURE] = limits.high[CURVATURE] = 0
        elif min(curvatures) * max(curvatures) > 0:  # as for a fixed Omega_k
            shift[CURVATURE] = np.median(curvatures)
    return Box(*(np.array(box) + shift)).within(limits)


def _curvatures(model: Model) -> list[float]:
    """Omega_k h^2 of the exterior in a few draws from the prior."""
    rng, found = np.random.default_rng(0), []
    for _ in range(_MOST_TRIES if model.prior.d() else 1):
        values = model.prior.sample(ignore_external=True, random_state=rng)[0]
        # Users' code may raise anything at a point that the chain will never see.
        with suppress(Exception), np.errstate(all="ignore"), NoLogging(logging.CRITICAL):
            inputs = model.parameterization.to_input(values.tolist())
            found.append(exterior(_theory(model).spacetime(inputs))[1])
        if len(found) == _N_DRAWS:
            break
    return found


def numbers_at(model: Model, points: Iterable[Sequence[float]]) -> Array:
    """The seven numbers at each of these `points`, which list the sampled parameters."""
    found = []
    for point in points:
        inputs = model.parameterization.to_input(list(point))
        with suppress(Rejection):  # a row at a cut, rounded to the other side of it
            spacetime = _theory(model).spacetime(inputs)
            found.append(numbers_of(spacetime, inputs, _theory(model).trace(spacetime, inputs))[0])
    return np.reshape(found, (-1, len(NAMES)))


def samples_of(sampler: Any, names: Sequence[str]) -> tuple[Array, Array]:
    """The sampled parameters and weights that any sampler has found on this process, if any."""
    if isinstance(sampler, Minimizer):
        found = getattr(sampler, "minimum", None)  # only the first process has it
    else:
        found = (sampler.products() or {}).get("sample")
    if not isinstance(found, SampleCollection):
        return np.zeros((0, len(names))), np.zeros(0)
    table = found.data.iloc[int(_BURN_IN * len(found)) if found.sample_type == "mcmc" else 0 :]
    return table[list(names)].to_numpy(float), table["weight"].to_numpy(float)


def evenly(points: Array, weights: Array, count: int) -> Array:
    """That many of the weighted `points`, evenly spaced in weight, so all of one weight."""
    return points.repeat(resample(weights, count), axis=0)


class Error(NamedTuple):
    """Of the total chi2 with the expansion, less that with the code itself, over some samples."""

    scatter: float
    mean: float
    n_samples: int

    @classmethod
    def of(cls, differences: Sequence[float]) -> "Error":
        """From those `differences`."""
        if not np.isfinite(differences).all():
            raise InputError(
                "With the code's own spectra, a sample of this posterior is forbidden. Set "
                "'expansion: false', or narrow the priors to where the code works."
            )
        scatter = np.std(differences, ddof=1) if len(differences) > 1 else abs(differences[0])
        return cls(float(scatter), float(np.mean(differences)), len(differences))
