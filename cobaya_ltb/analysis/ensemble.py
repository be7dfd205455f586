"""Weighted spacetimes, and the distribution of any quantity on their cones and slices."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Reason, Rejection, Slice, Spacetime
from ..geometry.splines import as_vector
from ..geometry.surfaces import CONE_QUANTITIES, SLICE_QUANTITIES
from ..mcmc.diagnostics import resample
from ..numerics import Array

PROBED = ("ruler_across", "ruler_along", "velocity", "Ok")
LEVELS = (0.025, 0.16, 0.5, 0.84, 0.975)

ProgressBar = Callable[[Sequence[Any], str], Any]


def quietly(items: Sequence[Any], task: str) -> Sequence[Any]:
    """The `ProgressBar` that shows nothing."""
    return items


def progress_bars(items: Sequence[Any], task: str) -> Any:
    """The `ProgressBar` that draws a bar named `task` over the `items`, on a terminal only."""
    return tqdm(items, desc=f"{task:<9}", leave=False, disable=None) if len(items) > 1 else items


def at_most(weights: Array, total: int) -> tuple[np.ndarray, Array]:
    """The indices and new weights of at most `total` samples, thinned evenly by their `weights`."""
    weights = resample(weights, total) if len(weights) > total else weights
    return np.flatnonzero(weights), weights[weights != 0]


class Band(NamedTuple):
    """The quantiles of a quantity at each point, in its own unit.

    Attributes
    ----------
    low95, low68, median, high68, high95
        Those at 2.5, 16, 50, 84 and 97.5%, among the spacetimes that reach the point.
    coverage
        The share of the weight that reaches it.
    """

    low95: Array
    low68: Array
    median: Array
    high68: Array
    high95: Array
    coverage: Array


class Samples(NamedTuple):
    """The values of one quantity in weighted samples.

    Attributes
    ----------
    values
        One row for each sample. A value is masked where its spacetime does not reach.
    weights
        One for each row.
    """

    values: np.ma.MaskedArray
    weights: Array

    def quantiles(self, levels: ArrayLike) -> np.ma.MaskedArray:
        """Weighted quantiles at each point, among the samples that reach it.

        `levels` run from 0 to 1. The result has a row for each, and is masked where none reaches.
        """
        columns = np.ascontiguousarray(self.values.filled(np.nan).reshape(len(self.weights), -1).T)
        order, q = columns.argsort(), np.array(levels, dtype=float)
        if not ((q >= 0) & (q <= 1)).all():
            raise InputError("Give the levels of quantiles from 0 to 1.")
        columns = np.take_along_axis(columns, order, axis=1)  # with the NaNs last
        sums = np.cumsum(np.where(np.isnan(columns), 0, self.weights[order]), axis=1)
        shares = sums / np.maximum(sums[:, -1:], 1e-300)
        below = [((shares < level) | (sums == 0))[:, :-1].sum(axis=1) for level in q.ravel()]
        out = columns[np.arange(len(columns)), below]
        return np.ma.array(out, mask=np.isnan(out)).reshape(q.shape + self.values.shape[1:])[()]

    def band(self) -> Band:
        """The median and the central 68% and 95% at each point."""
        present = ~np.ma.getmaskarray(self.values)
        coverage = np.average(present, axis=0, weights=self.weights)
        return Band._make([*self.quantiles(LEVELS), coverage])


class Ensemble:
    """Spacetimes with weights: a posterior, a prior, or one model for comparison.

    Parameters
    ----------
    spacetimes
        The members. The ensemble's `z_max` is the smallest of theirs.
    weights
        One for each; equal by default.
    progress
        Wraps each loop over them, as `progress_bars` does.
    one_bang
        Whether they come from a theory with a simultaneous big bang, which decides the contrast's
        background.
    """

    def __init__(
        self,
        spacetimes: Sequence[Spacetime],
        weights: ArrayLike | None = None,
        progress: ProgressBar = quietly,
        one_bang: bool = False,
    ) -> None:
        self.one_bang = one_bang
        self.spacetimes, self._progress = list(spacetimes), progress
        self.weights = np.ones(len(spacetimes)) if weights is None else np.array(weights, float)
        self.z_max = min(spacetime.z_max for spacetime in spacetimes)

    def todays_redshifts(self) -> Array:
        """81 redshifts from 0 to `z_max`, evenly spaced in sqrt(z)."""
        return self.z_max * np.linspace(0, 1, 81) ** 2

    @cached_property
    def today(self) -> dict[str, Samples]:
        """Today's `cone` at `todays_redshifts`, including the probes' quantities."""
        return self.cone(z=self.todays_redshifts(), also=PROBED)

    def thinned(self, count: int) -> "Ensemble":
        """An ensemble of `count` spacetimes or fewer, which represents this one."""
        chosen, weights = at_most(self.weights, count)
        return Ensemble(
            [self.spacetimes[i] for i in chosen], weights, self._progress, self.one_bang
        )

    def of(self, function: Callable[[Spacetime], ArrayLike]) -> Samples:
        """The values of any `function` of a spacetime, such as `lambda s: s.t0`.

        They are masked where it gives NaN or raises `Rejection`.
        """
        return self._collect(lambda s: {"": np.asarray(function(s))}, None, "function")[""]

    def cone(
        self,
        w: float | None = None,
        z: ArrayLike | None = None,
        fraction: ArrayLike | None = None,
        also: Sequence[str] = (),
    ) -> dict[str, Samples]:
        """The quantities of `Cone` in each spacetime, by name and in its units.

        Parameters
        ----------
        w
            The age of the centre at the cone's vertex, in Gyr. By default it is today's cone.
        z
            The redshifts of the points, in increasing order.
        fraction
            In place of `z`: fractions, from 0 to 1, of each spacetime's own v_max.
        also
            Any of the probes' quantities, such as "velocity", which cost more.
        """
        points = _points("z", z, fraction)

        def evaluate(spacetime: Spacetime) -> dict[str, Any]:
            if w is not None and w > spacetime.t0:
                raise Rejection(Reason.too_young)
            if fraction is not None:
                cone = spacetime.cone(w, v=points * spacetime.cone(w, v=0).v_max)
            elif w is None:
                cone = spacetime.cone(z=points)
            else:
                cone = spacetime.cone(w, z=points[points <= spacetime.cone(w, v=0).z_max])
            values = {name: getattr(cone, name) for name in (*CONE_QUANTITIES, "z_max", "v_max")}
            for name in also:
                try:
                    values[name] = getattr(cone, name)
                except Rejection:  # the velocity needs the last shell to last until today
                    values[name] = np.full(len(cone.z), np.nan)
            return values

        return self._collect(evaluate, points, "cones")

    def slice(
        self, t: float | None = None, r: ArrayLike | None = None, fraction: ArrayLike | None = None
    ) -> dict[str, Samples]:
        """The quantities of `Slice` in each spacetime, by name and in its units.

        Parameters
        ----------
        t
            The time in Gyr. By default it is each spacetime's own today.
        r
            The shells, in Mpc and in increasing order.
        fraction
            In place of `r`: fractions, from 0 to 1, of each spacetime's own r_max.
        """
        points = _points("r", r, fraction)
        if fraction is not None and t is None:
            raise InputError("Today's slice has r_max = 0. Pick its shells by 'r'.")

        def evaluate(spacetime: Spacetime) -> dict[str, Any]:
            time = spacetime.t0 if t is None else t
            if fraction is not None:
                shells = spacetime.slice(time, points * spacetime.r_max(time))
            else:
                shells = _regular_part(spacetime, time, points[points <= spacetime.r_reach])
            plain = (name for name in (*SLICE_QUANTITIES, "r_max") if name != "t_bang")
            return {"t_bang": shells.t_bang_or_minus_inf} | {n: getattr(shells, n) for n in plain}

        return self._collect(evaluate, points, "slices")

    def _collect(
        self, evaluate: Callable[[Spacetime], dict[str, Any]], points: Array | None, task: str
    ) -> dict[str, Samples]:
        """Stack results. They may stop short of the last points, or be rejected altogether."""
        values: dict[str, Any] = {}
        cause = ""
        for i, spacetime in enumerate(self._progress(self.spacetimes, task)):
            try:
                result = evaluate(spacetime)
            except Rejection as rejection:
                cause = str(rejection)
                continue
            for name, value in result.items():
                if name not in values:
                    shape = (
                        np.shape(value) if points is None or not np.ndim(value) else points.shape
                    )
                    values[name] = np.full((len(self.weights), *shape), np.nan)
                values[name][(i, *map(slice, np.shape(value)))] = value
        if not values:
            raise InputError(f"None of the spacetimes reaches there. {cause}")
        return {
            name: Samples(np.ma.masked_array(value, np.isnan(value)), self.weights)
            for name, value in values.items()
        }


def _points(name: str, values: ArrayLike | None, fraction: ArrayLike | None) -> Array:
    if values is not None and fraction is None:
        points = as_vector(name, values)
    elif fraction is not None and values is None:
        points = as_vector("fraction", fraction)
    else:
        raise InputError(f"Pick points by '{name}' or by 'fraction', and not by both.")
    if (np.diff(points) < 0).any() or (fraction is not None and points.max() > 1):
        raise InputError("Give the points in increasing order, and fractions from 0 to 1.")
    return points


def _regular_part(spacetime: Spacetime, t: float, r: Array) -> Slice:
    """The slice at as many of the innermost shells r as are regular."""
    try:
        return spacetime.slice(t, r)
    except Rejection:
        good, bad = 0, len(r)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            spacetime.slice(t, r[:middle])
            good = middle
        except Rejection:
            bad = middle
    return spacetime.slice(t, r[:good])
