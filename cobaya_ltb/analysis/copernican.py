"""The Copernican test: do the data prefer a spherical inhomogeneity to a homogeneous universe?

docs/verdict.md has the method, its calibration and its power.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..errors import InputError, choice, number, whole
from ..numerics import Array
from ..probes.profile_search import BLIND, LENGTHS, Search, best_profile
from ..runs.inputs import InputOrRun, updated_input
from ..runs.null_model import null_model, runs_curvature
from ..runs.rebuilding import PackagesPath
from ..tables.remedies import LOG
from .contrast import cosmic_variance
from .hypotheses.null import NullHypothesis
from .hypotheses.null_tests import NullTests, null_tests
from .hypotheses.omissions import Omissions, largest, omissions
from .hypotheses.rivals import VOTING, Rival, rivals_of
from .linear_response import RIVALS, LinearResponse

ALARM = 0.05  # the p below which a profile counts as detected
_BAD_FIT = 1e-4  # the chance of so high a chi2
_READING = LOG.name, logging.INFO  # the records that say what was read from a table
_RADII = np.geomspace(50, 4500, 60)  # Mpc


class Profile(NamedTuple):
    """Today's density contrast that the data prefer, LCDM's cosmic variance included.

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
        How often LCDM, with its cosmic variance, gives data that prefer a smooth spherical profile
        as strongly as these do. A small p says that LCDM fits poorly, and not why.
    p_homogeneous
        The largest of `p` and of the `p_with` of curvature, of w0-wa and of both. It is the p
        against any of those homogeneous universes, and decides the answer. A rival that adds no
        parameter to the null hypothesis does not count.
    rivals
        What each homogeneous rival does, by name: "curvature", "w0wa", "w0wa+curvature",
        "dark_energy" and "step".
    unasked
        The rivals that the likelihoods cannot be evaluated under, each with the reason.
    p_without_point, point
        `p` without the one data point whose removal raises it most, and that point in words. If no
        likelihood offers its points, they are `p` and None.
    robustness
        If `p_homogeneous` is below 0.05, what it becomes without one point or one likelihood.
    free
        The rivals that were fitted throughout.
    null_tests
        With `free`, the functions C(z), Omega_k(z) and Om(z); else None.
    p_flrw
        The same as `p` for exact FLRW, with no cosmic variance.
    amplitude, length
        The `profile_amplitude` and `profile_length` that the data prefer.
    left_out
        The likelihoods that were excluded, each with the reason.
    statistic
        ln B of those profiles against LCDM with cosmic variance. p is its tail probability.
    omegak
        The exterior's Omega_k, or None if it was free.
    gain
        For each likelihood that was used, how far `profile` lowers its chi2 from FLRW's.
    p_without
        For each of those, the p of the others; None if they alone can tell nothing.
    profile
        The posterior mean profile, for that `amplitude` and `length`.
    detectable_amplitude
        The `profile_amplitude`, at a length of 1.5, for which data like these would give
        p < 0.05 half the time. It depends on their errors, and hardly on their values.
    flrw_fit
        For each likelihood that offers its points, their number and the best FLRW's chi2 on them.
    flrw_chi2
        -2 ln L of every likelihood that was used, under the best FLRW.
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
    rivals: dict[str, Rival] = field(default_factory=dict)
    unasked: dict[str, str] = field(default_factory=dict)
    p_without_point: float = 0.0
    point: str | None = None
    free: Sequence[str] = ()
    null_tests: NullTests | None = field(default=None, repr=False)
    flrw_chi2: dict[str, float] = field(default_factory=dict)
    robustness: Omissions | None = None

    @property
    def counted_rivals(self) -> dict[str, Rival]:
        """The `rivals` that count in `p_homogeneous`. One that adds no parameter does not."""
        return {name: x for name, x in self.rivals.items() if name in VOTING and x.n_parameters}

    @property
    def p_homogeneous(self) -> float:
        """The largest p among LCDM, curvature, w0-wa, and the last two together."""
        return max([self.p, *(x.p_with for x in self.counted_rivals.values())])


def copernican_test(
    source: InputOrRun,
    packages_path: PackagesPath = None,
    omegak: float | str | None = None,
    seed: int = 0,
    free: Sequence[str] | str = (),
) -> CopernicanTest:
    """Ask whether data prefer a spherical inhomogeneity around us to a homogeneous universe.

    It needs no samples. The answer depends on the likelihoods, and not on the input's theory or its
    priors, but for whether space is flat. See docs/verdict.md.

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
        The seed of the random draws from which p is found.
    free
        Rivals to fit under the null hypothesis: any of "curvature", "w0wa", "dark_energy" and
        "step". With "dark_energy" and "curvature", `p` is the model-independent test.

    Raises
    ------
    InputError
        If none of the likelihoods can tell a profile from FLRW, or they cannot be evaluated under a
        rival in `free`. The message names each reason.
    """
    free = [choice("free", x, RIVALS) for x in ([free] if isinstance(free, str) else free or ())]
    info, seed = updated_input(source), whole("seed", seed, 0)
    model = null_model(info, curvature := _curvature(omegak, info), packages_path)
    left_out = dict(model.lost)
    if not model.names:
        raise _cannot_tell(left_out)
    for name in (name for name, points in model.data.items() if points.is_upper_limit):
        left_out[name] = (
            "it is an upper limit, quadratic in the contrast, so this linear test cannot use it."
        )
    linear = LinearResponse(model.without(left_out))
    for name in linear.unasked.keys() & free:
        raise InputError(
            f"The rival {name} cannot be free, since {linear.unasked[name]} Remove either."
        )
    linear = linear.about_best(free)
    scales, owners = linear.scales, linear.owners
    for name in (name for name in model.names if name not in owners and name not in left_out):
        left_out[name] = "near FLRW it is flat, or has no minimum, as with a hard cut."
    if not len(owners) or (null := NullHypothesis(linear, free)).search.sensitivity < BLIND:
        raise _cannot_tell(left_out)

    response, found = null.response, null.search
    fitted = best_profile(response, found.amplitude * scales[LENGTHS.index(found.length)])
    gains = fitted.before**2 - fitted.after**2
    gain = {x: float(gains[owners == x].sum()) for x in model.names if x not in left_out}
    rivals = rivals_of(null, seed)
    explained = max([0, *(rivals[x].gain_flrw for x in VOTING if x in rivals)])
    warnings = [x.getMessage() for x in model.log if x.levelno == logging.WARNING]
    warnings += fits_badly(linear, gain, explained)
    contrast = linear.slopes(lambda spacetime: spacetime.contrast(_RADII))
    slopes = np.hstack([contrast.cosmic_variance, contrast.profile])
    sigma = np.sqrt(np.einsum("ri,ij,rj->r", slopes, fitted.covariance, slopes))
    omitted = omissions(null, gain, seed)
    test = CopernicanTest(
        p=found.p(seed),
        p_flrw=Search(response, scales, with_variance=False).p(seed),
        amplitude=found.amplitude,
        length=found.length,
        left_out=left_out,
        statistic=found.statistic,
        omegak=curvature,
        gain=gain,
        p_without=omitted.p_without,
        profile=Profile(_RADII, slopes @ fitted.mean, sigma, cosmic_variance(_RADII)),
        detectable_amplitude=found.detectable_amplitude(ALARM, 1.5, seed),
        flrw_fit=linear.fits,
        flrw_chi2={name: linear.chi2[name] for name in gain},
        doubts=linear.doubts,
        failed=list(model.lost),
        readings=[x.getMessage() for x in model.log if (x.name, x.levelno) == _READING],
        warnings=warnings,
        rivals=rivals,
        unasked=linear.unasked,
        p_without_point=omitted.p_without_point,
        point=omitted.point,
        free=tuple(dict.fromkeys(free)),
        null_tests=null_tests(null) if free else None,
    )
    if test.p_homogeneous >= ALARM:
        return test
    # One point can decide the answer against a rival, although LCDM fails without that point too.
    others = (omissions(null.allowing(x), gain, seed) for x in test.counted_rivals)
    return replace(test, robustness=largest([omitted, *others]))


def fits_badly(linear: LinearResponse, gains: Mapping[str, float], explained: float) -> list[str]:
    """A warning for each likelihood whose chi2, less its `gains` or `explained`, is too high."""
    return [
        f"{name} fits badly: chi2 = {chi2:.1f} for {size} points under the best FLRW, and no "
        "model that was tried fits it well. "
        "Check its units and its errors before you trust the answer."
        for name, (size, chi2) in linear.fits.items()
        if chdtrc(size, max(chi2 - max(gains.get(name, 0), explained), 0)) < _BAD_FIT
        and all(chdtrc(*x.fits[name]) < _BAD_FIT for x in linear.refits.values())
    ]


def _curvature(omegak: float | str | None, info: Mapping[str, Any]) -> float | None:
    if omegak is None:
        return runs_curvature(info)
    if isinstance(omegak, str) and omegak != "free":
        raise InputError(f"'omegak' is {omegak!r}. Give a number, or 'free'.")
    return None if omegak == "free" else number("omegak", omegak, -1, 1)


def _cannot_tell(left_out: Mapping[str, str]) -> InputError:
    reasons = "".join(f" {name} is left out: {why}" for name, why in left_out.items())
    return InputError(
        "These data cannot tell a profile from FLRW. Add some that can, such as supernovae or BAO."
        + reasons
    )
