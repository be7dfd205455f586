"""The search for a void or an overdensity with any centre. docs/off_centre.md has the method."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, flag, whole
from ..geometry import Spacetime, lambda_void
from ..geometry.off_centre.directions import angles_of, even_directions
from ..geometry.off_centre.view import TracedView
from ..interface.model_terms import requirements_of
from ..likelihoods import Dipole
from ..likelihoods.sky import NO_FLOWS, OnTheSky, has_directions
from ..numerics import Array
from ..probes.flows import NEARBY_Z
from ..probes.profile_search import Whitening
from ..probes.templates import Bank
from ..probes.variance import lcdm_rms
from ..runs.inputs import InputOrRun, UpdatedInput, updated_input
from ..runs.null_model import null_model, runs_curvature
from ..runs.rebuilding import PackagesPath, held_log
from .copernican import ALARM, fits_badly
from .hypotheses.omissions import Omissions, influential_points, largest
from .linear_response import LinearResponse

RADII = (100.0, 200.0, 400.0, 800.0, 1600.0)  # Mpc
OFFSETS = (0.0, 0.25, 0.5, 1.0)  # in radii
DIRECTIONS = even_directions(200)
LINEAR = 0.3  # the depth beyond which a limit of the linear model is none
_ONE_SIDED = 1.645  # sigmas, for 95%
_SLIGHT, _TOLERANCE = 2e-3, 1e-8  # the depth of a template, and the error of its distances
_RIVALS = ("w0wa", "curvature")
_DISTANCES = ("angular_diameter_distance", "luminosity_distance")


class Template(NamedTuple):
    """A Gaussian void, as in `lambda_void`, with its best depth.

    Attributes
    ----------
    score
        The best depth over its error. It is negative for an overdensity.
    radius, offset
        The void's radius, and the distance of its centre from us, in Mpc.
    l, b
        The centre's direction, in Galactic degrees. They mean nothing if the offset is 0.
    depth, error
        1 - rho(centre) / rho(far away), and its error.
    """

    score: float
    radius: float
    offset: float
    l: float  # noqa: E741
    b: float
    depth: float
    error: float


@dataclass(frozen=True)
class SkySearch:
    """What `search_sky` has found.

    Attributes
    ----------
    p
        How often LCDM gives a largest absolute score as high as that of these data.
    p_with_rivals
        The same, with w0, wa and the curvature fitted too.
    threshold
        The absolute score at which `p` is 0.05.
    scores, errors
        Of every template, indexed by `radii`, `offsets` and `directions`.
    flows
        Whether LCDM's flows and cosmic variance were part of the noise.
    sources
        The unit vectors of the data that have directions.
    parts
        What each likelihood adds to the score of `best`.
    flrw_fit
        Each likelihood's number of points (None if it offers none), and its chi2 under LCDM.
    left_out, failed
        The likelihoods that were excluded, each with the reason; and those that could not be built.
    warnings
        Every warning on the data.
    robustness
        If `p_homogeneous` is below 0.05, what it becomes without one point or one likelihood.
    radii, offsets, directions
        The grid of templates: radii in Mpc, offsets in radii, and unit vectors on Galactic axes.
    """

    p: float
    p_with_rivals: float
    threshold: float
    scores: Array = field(repr=False)
    errors: Array = field(repr=False)
    flows: bool
    sources: Array = field(repr=False)
    parts: dict[str, float]
    flrw_fit: dict[str, tuple[int | None, float]]
    left_out: dict[str, str]
    failed: list[str]
    warnings: list[str]
    robustness: Omissions | None = None

    radii, offsets, directions = RADII, OFFSETS, DIRECTIONS

    @property
    def p_homogeneous(self) -> float:
        """The larger of `p` and `p_with_rivals`, which decides the answer."""
        return max(self.p, self.p_with_rivals)

    @property
    def best(self) -> Template:
        """The template with the largest absolute score."""
        i, j, k = index = np.unravel_index(np.abs(self.scores).argmax(), self.scores.shape)
        score, error = float(self.scores[index]), float(self.errors[index])
        longitude, latitude = map(float, angles_of(DIRECTIONS[k]))
        offset = RADII[i] * OFFSETS[j]
        return Template(score, RADII[i], offset, longitude, latitude, score * error, error)

    @property
    def limits(self) -> Array:
        """The 95% upper limit on the depth in the worst direction, as [radius, offset].

        A negative score counts as 0. A value above `LINEAR` is not a valid limit.
        """
        return ((self.scores.clip(0) + _ONE_SIDED) * self.errors).max(axis=2)

    @property
    def lcdm_depths(self) -> Array:
        """The depth that LCDM's own mean contrast inside each radius exceeds 5% of the time."""
        return _ONE_SIDED * math.e * lcdm_rms(RADII)  # that contrast is the depth over e


class SkyResponse:
    """How the residuals of the best flat LCDM model respond to each template.

    Parameters
    ----------
    source, packages_path, flows
        As for `search_sky`.

    Attributes
    ----------
    model, linear
        The `null_model`, and its response to the fitted parameters.
    slopes
        The Jacobian in the depth of each template, as [row, radius, offset, direction].
    left_out, warnings, sources
        As in `SkySearch`.
    """

    def __init__(self, source: InputOrRun, packages_path: PackagesPath, flows: bool) -> None:
        info, self._flows = updated_input(source), flows
        self._free = [] if runs_curvature(info) == 0 else ["curvature"]
        model = null_model(_without_flows(info), 0.0, packages_path, off_centre=True)
        self.left_out, self.warnings = dict(model.lost), []
        every = {name: model.model.likelihood[name] for name in model.names}
        tables = {x: y for x, y in every.items() if isinstance(y, OnTheSky) and has_directions(y)}
        own = [name for name, each in every.items() if has_directions(each) and name not in tables]
        for name, points in model.data.items():
            if points.is_upper_limit:
                self.left_out[name] = "it is an upper limit, which this linear search cannot use."
        for name in set(own) - set(model.known_by_points(model.data)):
            self.left_out[name] = "it needs a method 'data_points' (see docs/extending.md)."
        if not (directed := [name for name in (*tables, *own) if name not in self.left_out]):
            raise _no_directions(self.left_out, list(model.lost))
        with held_log() as log:
            for each in tables.values() if flows else ():
                each.add_flows(model.model.provider)
        said = [x.getMessage() for x in (*model.log, *log) if x.levelno == logging.WARNING]
        self.warnings = [x for x in dict.fromkeys(said) if x != NO_FLOWS] + [NO_FLOWS] * (not flows)
        self.warnings += [f"{name} could not be used: {why}" for name, why in model.lost.items()]
        self.warnings += [
            f"LCDM's peculiar velocities are not added to {name}, so p may be too small and the "
            f"limits too tight. These velocities scatter a distance by 1% at z = {NEARBY_Z}, and "
            "by more at lower z. To add them, give those data as a table with the columns ra and "
            "dec: see docs/off_centre.md."
            for name, each in every.items()
            if name not in tables
            and name not in self.left_out
            and (name in directed or _needs_nearby(each))
        ]
        known = [x.directions for x in tables.values() if x.directions is not None]
        self.sources = np.vstack([np.zeros((0, 3)), *known])
        self.model = model.without(self.left_out)
        self.linear = LinearResponse(self.model)
        self.warnings += self.linear.doubts
        for name in self.linear.opaque:
            self.left_out[name] = "it has neither data points nor residuals, so no void moves it."
        self._directed = directed + [x for x, y in every.items() if isinstance(y, Dipole)]
        self.slopes = np.empty((len(self.linear.owners), len(RADII), len(OFFSETS), len(DIRECTIONS)))
        for i, j, slopes in self._each_slope():
            self.slopes[:, i, j] = slopes

    def _each_slope(self) -> Iterator[tuple[int, int, Array]]:
        exterior, z_max = self.linear.best, self.model.theory.z_max

        def void(depth: float, radius: float) -> Spacetime:
            return lambda_void(exterior["H0_out"], exterior["omegam_out"], depth, radius, z_max)

        before = self._residuals(void(0, RADII[-1]), 0)
        for i, radius in enumerate(RADII):
            spacetime = void(_SLIGHT, radius)
            for j, offset in enumerate(OFFSETS):
                yield i, j, (self._residuals(spacetime, offset * radius) - before) / _SLIGHT

    def _residuals(self, spacetime: Spacetime, offset: float) -> Array:
        """A column for each direction of the centre, which share their rays; one if it is here."""
        view = spacetime.seen_from(offset, _TOLERANCE)
        assert isinstance(view, TracedView)
        residuals = self.linear.residuals_in(spacetime, view)[:, None]
        if not offset:
            return residuals
        residuals, predictions = residuals.repeat(len(DIRECTIONS), axis=1), []
        for view.towards_centre in DIRECTIONS:  # the likelihoods still hold this view
            predictions.append([self.model.points(name) for name in self._directed])
        for name, points in zip(self._directed, zip(*predictions, strict=True), strict=True):
            if None in points:
                raise InputError(f"{name} cannot be searched: {self.model.undrawn[name]}")
            misses = np.transpose([each.prediction - each.value for each in points])
            residuals[self.linear.owners == name] = points[0].whiten(misses)
        return residuals

    def bank(
        self,
        seed: int,
        rivals: tuple[str, ...] = (),
        point: Array | None = None,
        select: Callable[[Array], Array] = np.asarray,
    ) -> Bank:
        """The templates in a row, less what FLRW's parameters and any `rivals` can imitate.

        `point` removes a data point, and is one of the columns of `influential_points`.
        `select` removes a likelihood, and is from `LinearResponse.without`.
        """
        free = [x for x in (*self._free, *rivals) if x not in self.linear.unasked]
        response = self.linear.response.freeing(self.linear.directions(free))
        response = response if point is None else response.freeing(point)
        response = response.transformed(select)
        whiten = Whitening(response.fitted, response.cosmic_variance if self._flows else None)
        return Bank(select(self.slopes.reshape(len(self.slopes), -1)), whiten, seed)


def search_sky(
    source: InputOrRun, packages_path: PackagesPath = None, flows: bool = True, seed: int = 0
) -> SkySearch:
    """Look for a void or an overdensity that contains us, whatever its radius and its centre.

    It needs no samples, and does not depend on the input's theory. See docs/off_centre.md.

    Parameters
    ----------
    source
        A Cobaya input, as a dictionary or the path of a file; a run's prefix; or a `Chain`.
    packages_path
        Where Cobaya's data are, if the input does not say.
    flows
        Whether LCDM's own flows are part of the noise, whatever the input says. Without them, an
        ordinary bulk flow is a detection.
    seed
        The seed of the random draws from which p is found.

    Raises
    ------
    InputError
        If none of the data have directions.
    """
    flows, seed = flag("flows", flows), whole("seed", seed, 0)
    sky = SkyResponse(source, packages_path, flows)
    residuals, shape, bank = sky.linear.response.residuals, sky.slopes.shape[1:], sky.bank(seed)
    scores, p = bank.scores(residuals).reshape(shape), bank.p(residuals)
    terms = bank.terms(residuals, int(np.abs(scores).argmax()))
    untried = [
        f"The rival {x} could not be tried, since {why}"
        for x, why in sky.linear.unasked.items()
        if x in _RIVALS
    ]
    with_rivals = sky.bank(seed, _RIVALS)
    found = SkySearch(
        p=p,
        p_with_rivals=with_rivals.p(residuals),
        threshold=float(np.quantile(bank.null, 1 - ALARM)),
        scores=scores,
        errors=bank.errors.reshape(shape),
        flows=flows,
        sources=sky.sources,
        parts={x: float(terms[sky.linear.owners == x].sum()) for x in sky.model.names},
        flrw_fit={x: sky.linear.fits.get(x, (None, sky.linear.chi2[x])) for x in sky.model.names},
        left_out=sky.left_out,
        failed=list(sky.model.lost),
        warnings=[*sky.warnings, *untried, *fits_badly(sky.linear, {}, np.square(scores).max())],
    )
    if found.p_homogeneous >= ALARM:
        return found
    omitted = _omissions(sky, bank, (), seed), _omissions(sky, with_rivals, _RIVALS, seed)
    return replace(found, robustness=largest(omitted))


def _omissions(sky: SkyResponse, bank: Bank, rivals: tuple[str, ...], seed: int) -> Omissions:
    """One point hardly changes the scores' null distribution, so the lowest score decides."""
    residuals = sky.linear.response.residuals
    p_without: dict[str, float | None] = {}
    for name in (x for x in sky.model.names if x not in sky.left_out):
        rest = (select := sky.linear.without(name))(residuals)
        p_without[name] = sky.bank(seed, rivals, select=select).p(rest) if len(rest) else None
    points = influential_points(sky.linear, partial(bank.largest_scores_freeing, residuals))
    for key, column in points.items():
        return Omissions(*key, sky.bank(seed, rivals, column).p(residuals), p_without)
    return Omissions(None, None, bank.p(residuals), p_without)


def _needs_nearby(likelihood: Any) -> bool:
    """Whether it asks for a distance at which flows matter, or at redshifts that it leaves open."""
    asked = dict(requirements_of(likelihood))
    redshifts = ((asked[x] or {}).get("z") for x in _DISTANCES if x in asked)
    return any(z is None or any(0 < x < NEARBY_Z for x in np.ravel(z)) for z in redshifts)


def _without_flows(info: Mapping[str, Any]) -> UpdatedInput:
    """The search adds them itself, to all data that have directions."""
    blocks = info["likelihood"].items()
    plain = {name: x | {"flows": False} if x.get("flows") else x for name, x in blocks}
    return UpdatedInput(info, likelihood=plain)


def _no_directions(left_out: Mapping[str, str], failed: list[str]) -> InputError:
    if failed:
        reasons = "".join(f"\n{name}: {left_out[name]}" for name in failed)
        return InputError(f"None of the data that could be used have directions.{reasons}")
    reasons = "".join(f" {name} is left out: {why}" for name, why in left_out.items())
    return InputError(
        "The search needs data with directions on the sky. Add cobaya_ltb.Supernovae with "
        "'dataset: pantheonplus' and 'redshift: zCMB' (Cobaya's own sn.* give none), or a table "
        f"with the columns ra and dec. For a centred void, use `cobaya-ltb test`.{reasons}"
    )
