"""How the residuals of the best FLRW model respond to a profile and to each homogeneous rival."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..errors import InputError
from ..fitting.guide import Reading
from ..fitting.jacobian import differences
from ..fitting.least_squares import Minimum
from ..fitting.search import Range, Values, search
from ..fitting.smoothing import linearise
from ..geometry import Rejection, Spacetime
from ..geometry.dark_energy import DarkEnergySpacetime
from ..geometry.off_centre.view import TracedView
from ..likelihoods.sky import OnTheSky
from ..numerics import Array
from ..probes.profile_search import LENGTHS, Response, Whitening, gain_in_chi2
from ..runs.model import RebuiltModel
from ..runs.null_model import FLRW_RANGES, FLRW_START
from ..runs.rebuilding import reason_of, voice_doubts
from ..theory import FreeProfile

STEP_REDSHIFT = 0.1
# The dark energy's density is multiplied by exp(g), where g sums these functions of u = 1 + z.
_POWERS = {f"g: (z / u)^{k}": k for k in range(1, 5)}
_LOGARITHM, _CURVATURE, _STEP = "g: ln u", "change of Omega_k", "step in magnitude"
# The coordinates that each rival sets free.
RIVALS = {
    "curvature": [_CURVATURE],
    "w0wa": [_LOGARITHM, next(iter(_POWERS))],
    "dark_energy": list(_POWERS),
    "step": [_STEP],
}
# For each, the step of a difference, and a large step.
_SIZES = {_CURVATURE: (5e-4, 0.1)} | dict.fromkeys([_LOGARITHM, *_POWERS], (5e-3, 1.0))
_SMALL = 0.05  # the step of a difference: in a latent, or in units of a fitted parameter's width
_FAR = 30.0  # the gain in chi2 from which a rival is fitted in full
_UNMEASURED = 9.0  # the rise in chi2, for a large step of H0, below which H0 counts as free
_STAY = 0.01  # a weak pull towards Lambda, for what the data leave free
_MOST_ENTRIES = 4e6  # of the matrix of single points' directions; it holds 2,000 points whole


class LinearResponse:
    """Fits FLRW to the likelihoods of a `null_model`, and takes the Jacobians of their residuals.

    Parameters
    ----------
    model
        The model.
    fitted
        Rivals to fit together with FLRW's own parameters.
    start
        Where the fit begins, if not at the model's own start.

    Attributes
    ----------
    best
        The sampled parameters of the best FLRW model.
    response, owners
        Its residuals and their Jacobians, and the likelihood or prior to which each row belongs.
    scales
        For each of `LENGTHS`, the rms of each wave of the profile at unit amplitude.
    chi2
        -2 ln L of each likelihood and prior, at `best`.
    points, fits
        Those of each likelihood that offers them, at `best`; and their number and chi2.
    unasked
        The rivals under which some likelihood cannot be evaluated, each with the reason.
    doubts
        Why the chi2 at `best` is not to be trusted, if it is not.
    opaque
        The likelihoods that are known only as functions of this model's own parameters.
    refits
        What `about_best` has fitted so far.
    """

    def __init__(
        self, model: RebuiltModel, fitted: Iterable[str] = (), start: Values | None = None
    ) -> None:
        assert isinstance(model.theory, FreeProfile)
        self._model, self._theory = model, model.theory
        self.scales = [self._theory.waves.scales(1, length) for length in LENGTHS]
        ranges = {name: each for name, each in FLRW_RANGES.items() if name in model.start}
        ranges |= {name: Range.of(model.pdfs[name]) for name in model.nuisance}
        wider = {x: Range(-50, 50, _SIZES[x][1], _STAY) for x in _coordinates(fitted) if x != _STEP}
        self._by_points: list[str] = []
        self.refits: dict[frozenset[str], LinearResponse] = {}
        start = dict.fromkeys(wider, 0.0) | (start or model.start)
        self.best, minimum = self._fit(start, ranges | wider)
        if minimum.is_rough and self._leaves_H0_free(minimum.chi2, ranges | wider):
            # Over so wide a range of scale, a noisy likelihood's quadratic has false slopes.
            del ranges["H0_out"]
            self.best, minimum = self._fit(self.best, ranges | wider)
        at_best = self._terms(self.best)
        assert at_best is not None
        self.chi2 = {name: 2 * half for name, half in at_best.half_chi2s.items()}
        self.doubts = voice_doubts(model.model, "the FLRW model of the Copernican test")
        self.points = {name: points for name in model.names if (points := model.points(name))}
        self._by_points = model.known_by_points(self.points)

        # Each coordinate has a small step, a large step, and the unit of its column.
        sizes = {
            name: (_SMALL * each.scale * width, each.scale, each.scale)
            for (name, each), width in zip(ranges.items(), minimum.widths, strict=False)
        }
        n_waves, latents = int(self._theory.n_modes), self._theory.latent_names
        rms = self._theory.latent_scales(self._inputs(self.best))
        sizes |= {name: (_SMALL, 1, 1 / x) for name, x in zip(latents, rms, strict=True)}
        self._groups = [list(ranges), list(latents[n_waves:]), list(latents[:n_waves])]
        problems = {name: self._problem(name) for name in _SIZES}
        self.unasked = {
            x: why for x, names in RIVALS.items() for y in names if (why := problems.get(y))
        }
        sizes |= {
            x: (small, large, large) for x, (small, large) in _SIZES.items() if not problems[x]
        }
        self._steps, large, self._units = ({x: y[i] for x, y in sizes.items()} for i in range(3))

        self._origin = dict.fromkeys(_SIZES, 0.0) | self.best
        bounds = {name: (each.lower, each.upper) for name, each in ranges.items()}
        parts = linearise(self._terms, self._origin, self._steps, large, bounds)
        self._guide = {name: part.fitted for name, part in parts.items() if part.fitted}
        self.opaque = [name for name, fitted in self._guide.items() if fitted.in_coordinates]
        self.owners = np.repeat(list(parts), [len(part.residuals) for part in parts.values()])
        residuals = np.concatenate([np.zeros(0), *(part.residuals for part in parts.values())])
        jacobian = np.vstack([np.zeros((0, len(sizes))), *(x.jacobian for x in parts.values())])
        self._columns = {x: y * self._units[x] for x, y in zip(sizes, jacobian.T, strict=True)}
        self._columns[_STEP] = self._step_column()
        self.response = Response(residuals, *(_stacked(self._columns, x) for x in self._groups))
        self.fits = self._fits()

    def _fits(self) -> dict[str, tuple[int, float]]:
        """This model moves the flows' spherical part into cosmic variance, so it is put back."""
        fits, rows, earlier = {}, np.zeros(len(self.owners), bool), 0.0
        for name, points in self.points.items():
            chi2, each = float((points.residuals() ** 2).sum()), self._model.model.likelihood[name]
            if isinstance(each, OnTheSky) and each.flows:  # given the earlier data with flows
                residuals, _, variance, _ = self.response.rows(rows := rows | (self.owners == name))
                joint = float((Whitening(variance[:, :0], variance)(residuals) ** 2).sum())
                chi2, earlier = joint - earlier, joint
            fits[name] = len(points.value), chi2
        return fits

    def _fit(self, start: Values, ranges: Mapping[str, Range]) -> tuple[Values, Minimum]:
        found = search(self._terms, start, ranges)
        assert found is not None
        return found

    def _leaves_H0_free(self, least_chi2: float, ranges: Mapping[str, Range]) -> bool:
        """Whether the other parameters can make up for a large step of H0 from its `best`."""
        H0, others = self.best["H0_out"], {x: y for x, y in ranges.items() if x != "H0_out"}
        H0 += math.copysign(ranges["H0_out"].scale, FLRW_START["H0_out"] - H0)
        found = search(self._terms, self.best | {"H0_out": H0}, others)
        return found is not None and found[1].chi2 < least_chi2 + _UNMEASURED

    def _inputs(self, values: Mapping[str, float]) -> Values:
        point = [values[name] for name in self._model.pdfs]
        return dict(self._model.model.parameterization.to_input(point))

    def _spacetime(self, values: Mapping[str, float]) -> Spacetime:
        inputs = self._inputs(values)
        inputs["omegak_out"] += values.get(_CURVATURE, 0)
        dust = self._theory.spacetime(inputs)
        if not any(values.get(name) for name in (_LOGARITHM, *_POWERS)):
            return dust

        def density(u: Array) -> Array:
            powers = sum(values.get(name, 0) * (1 - 1 / u) ** k for name, k in _POWERS.items())
            return np.exp(values.get(_LOGARITHM, 0) * np.log(u) + powers)

        return DarkEnergySpacetime(dust, density)

    def _terms(self, values: Mapping[str, float]) -> Reading | None:
        if not any(values.get(name) for name in _SIZES):
            return self._model.terms(values, self._by_points)
        try:
            spacetime = self._spacetime(values)
        except Rejection:
            return None
        with self._theory.standing_in(spacetime):
            return self._model.terms(values, self._by_points)

    def _problem(self, coordinate: str) -> str | None:
        """Why the likelihoods have no slope in a rival's coordinate; None if they have one."""
        problem = None
        for step in np.array([1, -1]) * _SIZES[coordinate][0]:
            try:
                spacetime = self._spacetime(
                    {**self.best, coordinate: self.best.get(coordinate, 0) + step}
                )
                chi2, _ = self._model.evaluate(self.best, spacetime)
            except Exception as error:  # users' code, on a spacetime that it was not written for
                problem = f"a likelihood fails under it: {reason_of(error)}"
                continue
            if not (forbidding := [name for name, x in chi2.items() if not np.isfinite(x)]):
                return None
            problem = f"{forbidding[0]} forbids it."
        return problem

    def _step_column(self) -> Array:
        column = np.zeros(len(self.owners))
        for name in self._by_points:
            if (points := self.points[name]).quantity == "mu" and points.z is not None:
                column[self.owners == name] = points.whiten(1.0 * (points.z < STEP_REDSHIFT))
        return column

    def residuals_in(self, spacetime: Spacetime, view: TracedView) -> Array:
        """Those of `response` for another `spacetime` and `view`. The `opaque` do not change.

        Raises `InputError` if a likelihood forbids it.
        """
        with self._theory.standing_in(spacetime, view):
            terms = self._model.terms(self.best, self._by_points)
        if terms is None:
            raise InputError("A likelihood forbids even a very slight void. Remove its hard cut.")
        residuals = self.response.residuals.copy()
        guide = {name: fitted for name, fitted in self._guide.items() if name not in self.opaque}
        for name, rows in terms.residuals(guide).items():
            residuals[self.owners == name] = rows
        return residuals

    def about_best(self, rivals: Sequence[str]) -> "LinearResponse":
        """The response about the best fit of these `rivals`, if that is too far for a slope."""
        if (key := frozenset(rivals) - {"step"}) not in self.refits:
            if not key or gain_in_chi2(self.response, self.directions(key), None)[0] < _FAR:
                return self
            self.refits[key] = LinearResponse(self._model, sorted(key), self.best)
        return self.refits[key]

    def size_of(self, rival: str) -> tuple[float, float]:
        """The value at `best` of a `rival` with one coordinate, and the unit of its direction."""
        (name,) = RIVALS[rival]
        return self.best.get(name, 0.0), self._units.get(name, 1.0)

    def directions(self, rivals: Iterable[str]) -> Array:
        """The Jacobian of the residuals in the coordinates of these `rivals`, each in its unit."""
        return _stacked(self._columns, _coordinates(rivals))

    def single_points(self) -> Iterator[tuple[str, np.ndarray, Array]]:
        """The name of each likelihood that is known by its points, their indices, and columns.

        A column is the change of the residuals if one point alone moves by its error. Of a very
        long table, only the points that lie furthest from the model are taken.
        """
        for name in self._by_points:
            points, count = self.points[name], int(_MOST_ENTRIES / len(self.owners))
            chosen = np.argsort(-abs(points.prediction - points.value) / points.sigma)[:count]
            moves = np.zeros((len(points.value), len(chosen)))
            moves[chosen, np.arange(len(chosen))] = points.sigma[chosen]
            yield name, chosen, self._moved(name, moves)

    def without(self, name: str) -> Callable[[Array], Array]:
        """What takes residuals, or columns of their changes, to those without one likelihood."""
        kept = self.owners != name
        if not self._conditioned_on(name):
            return lambda changes: changes[kept]
        columns = self._moved(name, np.diag(self.points[name].sigma))
        carried = np.linalg.lstsq(columns[~kept].T, columns[kept].T, rcond=1e-10)[0].T
        whiten = Whitening(carried[:, :0], carried)  # the flows that it explained are noise again
        return lambda changes: whiten(changes[kept] - carried @ changes[~kept])

    def _moved(self, name: str, moves: Array) -> Array:
        """The change of the residuals if the points of one likelihood fall by each of `moves`."""
        columns = np.zeros((len(self.owners), moves.shape[1]))
        columns[self.owners == name] = self.points[name].whiten(moves)
        for later, weights in self._conditioned_on(name).items():
            columns[self.owners == later] = -self.points[later].whiten(weights @ moves)
        return columns

    def _conditioned_on(self, name: str) -> dict[str, Array]:
        """The likelihoods that share flows with this earlier one, and their `weights_on` it."""
        every = self._model.model.likelihood
        return {
            x: weights
            for x in self._by_points
            if isinstance(each := every[x], OnTheSky)
            and (weights := each.weights_on(every[name])) is not None
        }

    def slopes(
        self, function: Callable[[Spacetime], Array], rivals: Iterable[str] = ()
    ) -> Response:
        """A `function` of the best spacetime, and its Jacobians in the coordinates of `response`.

        Those of some `rivals` follow the fitted ones.
        """
        groups = [self._groups[0] + _coordinates(rivals), *self._groups[1:]]
        names = [name for group in groups for name in group if name != _STEP]

        def at(x: Array) -> Array:
            moved = {name: self._origin[name] + move for name, move in zip(names, x, strict=True)}
            return function(self._spacetime(self._origin | moved))

        origin = np.zeros(len(names))
        jacobian = differences(at, origin, np.array([self._steps[name] for name in names]))
        columns = {x: column * self._units[x] for x, column in zip(names, jacobian.T, strict=True)}
        columns[_STEP] = np.zeros(len(jacobian))
        return Response(at(origin), *(_stacked(columns, group) for group in groups))


def _coordinates(rivals: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for rival in rivals for name in RIVALS[rival]))


def _stacked(columns: Mapping[str, Array], names: list[str]) -> Array:
    return np.reshape([columns[name] for name in names], (len(names), len(columns[_STEP]))).T
