"""The Copernican test: do the data prefer a spherical inhomogeneity to LCDM with its own lumps?

docs/verdict.md has the method, its calibration and its power.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..errors import InputError, number, whole
from ..fitting.least_squares import differences
from ..fitting.search import Range, search
from ..fitting.smoothing import Linear, linearise
from ..numerics import Array
from ..probes.profile_search import LENGTHS, Response, Search, best_profile
from ..runs.inputs import InputOrRun, updated_input
from ..runs.model import RebuiltModel
from ..runs.null_model import FLRW_RANGES, THEORY, null_model, runs_curvature
from ..runs.rebuilding import PackagesPath, voice_doubts
from ..tables.remedies import LOG
from ..theory import FreeProfile
from .contrast import cosmic_variance

ALARM = 0.05  # the p below which a profile counts as detected
_STEP = 0.05  # of the differences: in a latent, or in units of a fitted parameter's width
_BLIND = 1e-3  # a sensitivity, in sigmas at unit amplitude, that is only rounding
_BAD_FIT = 1e-4  # the chance of so high a chi2
_RADII = np.geomspace(50, 4500, 60)  # Mpc


class Profile(NamedTuple):
    """Today's density contrast that the data like best, LCDM's own lumps included.

    Attributes
    ----------
    r
        Radii in Mpc.
    contrast, sigma
        Its mean and its error inside each, against the last shell, in the linear model.
    cosmic_variance
        The half-width of LCDM's own 95% range.
    """

    r: Array
    contrast: Array
    sigma: Array
    cosmic_variance: Array

    def clearest(self) -> tuple[float, float]:
        """The radius in Mpc at which the contrast is the most errors from 0, and that contrast."""
        i = np.abs(self.contrast / self.sigma).argmax()
        return self.r.item(i), self.contrast.item(i)


@dataclass(frozen=True)
class CopernicanTest:
    """What `copernican_test` has found.

    Attributes
    ----------
    p
        How often LCDM, with its own lumps, gives data that prefer a smooth spherical profile as
        strongly as these do. A small p says that LCDM fits poorly, and not why.
    p_flrw
        The same for exact FLRW, with no lumps.
    amplitude, length
        The `profile_amplitude` and `profile_length` that the data like best.
    left_out
        The likelihoods that had no say, each with the reason.
    statistic
        ln B of those profiles against LCDM with its lumps, which is what p is the tail of.
    omegak
        The exterior's Omega_k, or None if it was free.
    gain
        For each likelihood that had a say, how far the best profile lowers its chi2 from FLRW's.
    p_without
        For each of those, the p of the others; None if they alone can tell nothing.
    profile
        The best profile.
    detectable_amplitude
        The `profile_amplitude`, at a length of 1.5, for which data like these would give
        p < 0.05 half the time. It depends on their errors, and hardly on their values.
    flrw_fit
        For each likelihood that offers its points, their number and the best FLRW's chi2 on them.
    doubts
        Why the chi2 of its FLRW model is not to be trusted, with a remedy. Usually there are none.
    failed
        Those in `left_out` that could not be built or evaluated at all.
    readings, warnings
        What our likelihoods have logged of the data that they read; and every warning on the data.
    """

    p: float
    p_flrw: float
    amplitude: float
    length: float
    left_out: dict[str, str]
    statistic: float
    omegak: float | None
    gain: dict[str, float]
    p_without: dict[str, float | None]
    profile: Profile = field(repr=False)
    detectable_amplitude: float
    flrw_fit: dict[str, tuple[int, float]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)


def copernican_test(
    source: InputOrRun,
    packages_path: PackagesPath = None,
    omegak: float | str | None = None,
    seed: int = 0,
) -> CopernicanTest:
    """Ask whether data prefer a spherical inhomogeneity around us to LCDM. It needs no samples.

    The answer depends on the likelihoods, and not on the input's theory or its priors, but for
    whether space is flat. See "The test" in docs/verdict.md.

    Parameters
    ----------
    source
        A Cobaya input, as a dictionary or the path of a file; a run's prefix; or a `Chain`.
    packages_path
        Where Cobaya's data are, if the input does not say.
    omegak
        Omega_k of the FLRW model, or "free". By default it is free unless the input fixes it, as
        `FreeProfile` and `ParametricVoid` do at 0.
    seed
        Of the draws from which p is found.

    Raises
    ------
    InputError
        If none of the likelihoods can tell a profile from FLRW. The message names each reason.
    """
    info, seed = updated_input(source), whole("seed", seed, 0)
    curvature = _curvature(omegak, info)
    misfit = null_model(info, curvature, packages_path)
    left_out, failed = dict(misfit.lost), list(misfit.lost)
    if not misfit.names:
        raise _cannot_tell(left_out)
    for name in (name for name, points in misfit.data.items() if points.is_upper_limit):
        left_out[name] = (
            "it is an upper limit, with no slope at FLRW. It bounds what could explain a small p."
        )
    misfit, model, log = misfit.without(left_out), misfit.model, misfit.log
    theory = model.theory[THEORY]
    best, parts, response = _response(misfit, theory, misfit.start)
    misfit.terms(best)
    doubts = voice_doubts(model, "the FLRW model of the Copernican test")
    flrw_fit = _goodness_of_fit(misfit)
    for name in misfit.names:
        if not len(parts[name].residuals):
            left_out[name] = "near FLRW it is flat, or has no minimum, as with a hard cut."
    scales = [theory.waves.scales(1, length) for length in LENGTHS]
    if (
        not len(response.residuals)
        or (found := Search(response, scales, True)).sensitivity < _BLIND
    ):
        raise _cannot_tell(left_out)

    owners = np.repeat(list(parts), [len(part.residuals) for part in parts.values()])
    fitted = best_profile(response, found.amplitude * scales[LENGTHS.index(found.length)])
    gains = fitted.before**2 - fitted.after**2
    names = [name for name in misfit.names if name not in left_out]

    gain = {name: float(gains[owners == name].sum()) for name in names}
    warnings = [x.getMessage() for x in log if x.levelno == logging.WARNING]
    warnings += [
        f"{name} fits badly: chi2 = {chi2:.1f} for {size} points under the best FLRW, and the best "
        "profile does not mend that. p does not measure it. Check the units and the errors."
        for name, (size, chi2) in flrw_fit.items()
        if chdtrc(size, max(chi2 - gain.get(name, 0), 0)) < _BAD_FIT
    ]

    def p_without(name: str) -> float | None:
        if (owners == name).all():
            return None
        others = Search(response.rows(owners != name), scales, with_lumps=True)
        return None if others.sensitivity < _BLIND else others.p(seed)

    slopes = _contrast_slopes(theory, model.parameterization.to_input(list(best.values())))
    sigma = np.sqrt(np.einsum("ri,ij,rj->r", slopes, fitted.covariance, slopes))
    return CopernicanTest(
        p=found.p(seed),
        p_flrw=Search(response, scales, with_lumps=False).p(seed),
        amplitude=found.amplitude,
        length=found.length,
        left_out=left_out,
        statistic=found.statistic,
        omegak=curvature,
        gain=gain,
        p_without={name: p_without(name) for name in names},
        profile=Profile(_RADII, slopes @ fitted.mean, sigma, cosmic_variance(_RADII)),
        detectable_amplitude=found.detectable_amplitude(ALARM, 1.5, seed),
        flrw_fit=flrw_fit,
        doubts=doubts,
        failed=failed,
        readings=[x.getMessage() for x in log if (x.name, x.levelno) == (LOG.name, logging.INFO)],
        warnings=warnings,
    )


def _curvature(omegak: float | str | None, info: Mapping[str, Any]) -> float | None:
    if omegak is None:
        return runs_curvature(info)
    if isinstance(omegak, str) and omegak != "free":
        raise InputError(f"'omegak' is {omegak!r}. Give a number, or 'free'.")
    return None if omegak == "free" else number("omegak", omegak, -1, 1)


def _goodness_of_fit(misfit: RebuiltModel) -> dict[str, tuple[int, float]]:
    """By the points, since a likelihood's own chi2 may hold a constant."""
    residuals = {x: points.residuals() for x in misfit.names if (points := misfit.points(x))}
    return {x: (len(misfit.data[x].value), float(r @ r)) for x, r in residuals.items()}


def _cannot_tell(left_out: Mapping[str, str]) -> InputError:
    reasons = "".join(f" {name} is left out: {why}" for name, why in left_out.items())
    return InputError(
        "These data cannot tell a profile from FLRW. Add some that can, such as supernovae or BAO."
        + reasons
    )


def _latents(theory: FreeProfile) -> tuple[list[str], Array]:
    """The lumps' and then the profile's; and what each is multiplied by to give its coefficient."""
    n_waves = int(theory.n_modes)
    names = theory.latent_names[n_waves:] + theory.latent_names[:n_waves]
    values = (theory.params[name]["value"] for name in ("profile_amplitude", "profile_length"))
    return names, np.append(np.ones(len(names) - n_waves), theory.waves.scales(*values))


def _response(
    misfit: RebuiltModel, theory: FreeProfile, start: dict[str, float]
) -> tuple[dict[str, float], dict[str, Linear], Response]:
    """Fit FLRW. Return its values, each part of chi2 there, and all the parts end to end."""
    ranges = {name: each for name, each in FLRW_RANGES.items() if name in start}
    ranges |= {name: Range.of(misfit.pdfs[name]) for name in misfit.nuisance}
    found = search(misfit.terms, start, ranges)
    assert found is not None
    best, minimum = found
    (latents, factors), units = _latents(theory), np.array([x.scale for x in ranges.values()])
    steps = dict(zip(ranges, (_STEP * units * minimum.widths).tolist(), strict=True))
    scales = {name: each.scale for name, each in ranges.items()} | dict.fromkeys(latents, 1.0)
    parts = linearise(misfit.terms, best, steps | dict.fromkeys(latents, _STEP), scales)
    residuals = np.concatenate([np.zeros(0), *(part.residuals for part in parts.values())])
    jacobian = np.vstack(
        [np.zeros((0, len(ranges) + len(latents))), *(x.jacobian for x in parts.values())]
    )
    fitted, latent = np.hsplit(jacobian, [len(ranges)])
    lumps, profile = np.hsplit(latent / factors, [len(latents) - int(theory.n_modes)])
    return best, parts, Response(residuals, fitted * units, lumps, profile)


def _contrast_slopes(theory: FreeProfile, flrw: Mapping[str, float]) -> Array:
    """Of the contrast at each radius, in the lumps' latents and the waves' amplitudes."""
    latents, factors = _latents(theory)

    def contrast(values: Array) -> Array:
        moved = dict(zip(latents, values.tolist(), strict=True))
        return theory.spacetime({**flrw, **moved}).contrast(_RADII)

    origin = np.zeros(len(latents))
    return differences(contrast, origin, origin + _STEP) / factors
