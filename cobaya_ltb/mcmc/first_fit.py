"""The first reference: the Gaussian that fits the posterior at its mode."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fitting.mode import jacobian_at, mode_of_residuals
from ..numerics import Array
from . import outer_fit
from .layers import ErrorModel
from .target import Target, free_coordinates, positive_scales
from .transport import Reference

_INFORMED = 0.05  # curvature against the prior's, below which a direction keeps the prior
_DRAWS_NEAR_MODE = 1000
_SLIDES = 30  # along a cut, for each coordinate
_CHEAP_SEARCH = 3000  # calls, up to which it is worth repeating


class FirstFit(NamedTuple):
    """A reference, and its `point`: the mode, or a point near it if the mode is forbidden."""

    reference: Reference
    point: Array


def fit_at_mode(target: Target, rng: np.random.Generator, start: Array) -> FirstFit:
    """Find the mode, passing through cuts where the target allows it, and fit a reference there.

    Parameters
    ----------
    target
        The posterior.
    rng
        For draws near the mode, should the mode itself be forbidden.
    start
        An allowed point u.

    Returns
    -------
    The reference, with no bend or ridge correction yet, and an allowed point to start a chain at.
    """
    search, calls = _Search(target, rng, start), target.n_calls
    fit = search.run(start)
    if target.hierarchy is not None:  # that was at a guess of the hyperparameters
        likeliest = fit.reference.forward(np.zeros(len(start)), target.hierarchy)[0]
        if target.n_calls - calls < _CHEAP_SEARCH and search.has_residuals(likeliest):
            fit = search.run(likeliest)
    reference, hierarchy = fit.reference, target.hierarchy
    if reference.has_residuals:
        reference = outer_fit.with_bounds(reference, hierarchy, target.bounded, fit.point)
    if reference.bounded.indices.size:
        reference = outer_fit.conditional(reference, hierarchy)
    if len(reference.outer(hierarchy)):
        fit = fit._replace(reference=outer_fit.tabulated(reference, hierarchy))
    if (point := search.valid_near(fit)) is not None:
        return fit._replace(point=point)
    # The data lie far beyond a cut, so the mode is on it, and no linear model holds.
    jacobian = search.jacobian
    mode = search.slide_towards(fit.point, _laplace(fit.point, jacobian.T @ jacobian).stretch)
    return FirstFit(_laplace(mode, jacobian.T @ jacobian), mode)


class _Search:
    """For the mode, at fixed hyperparameters."""

    def __init__(self, target: Target, rng: np.random.Generator, start: Array) -> None:
        self.target, self.rng, self.start = target, rng, start
        self.jacobian: Array = np.zeros((0, len(start)))  # of the residuals, at the last mode
        self.free = free_coordinates(target.hierarchy, len(start))
        self.wide_scales = np.ones(len(start))
        if (hierarchy := target.hierarchy) is not None:
            # A direction counts as informed if it is so at the wide scales: their rms in the prior.
            draws = np.random.default_rng(0).standard_normal((256, len(start)))
            mean_squares = np.mean([hierarchy.scales(u) ** 2 for u in draws], axis=0)
            self.wide_scales = np.sqrt(mean_squares) + 1e-150

    def half_chi2(self, u: Array) -> float:
        """-ln L, with its cuts."""
        return self.target.evaluate(u)[0]

    def has_residuals(self, u: Array) -> bool:
        """Whether a search can start at u."""
        return self.target.residuals(u) is not None

    def valid_near(self, fit: FirstFit) -> Array | None:
        """The fit's point or else, if any is allowed, the best of the first few valid draws."""
        if math.isfinite(self.half_chi2(fit.point)):
            return fit.point
        found = []
        for y in self.rng.standard_normal((_DRAWS_NEAR_MODE, len(fit.point))):
            u = fit.reference.forward(y, self.target.hierarchy)[0]
            if math.isfinite(value := self.half_chi2(u)):
                found.append((value + u @ u / 2, u))
            if len(found) == 30:
                break
        return min(found, key=lambda pair: pair[0])[1] if found else None

    def slide_towards(self, goal: Array, stretch: Array) -> Array:
        """The best allowed point, by random steps towards a forbidden `goal` and along the cut."""
        u = self.start
        best = self.half_chi2(u) + u @ u / 2
        for _ in range(_SLIDES * len(u)):
            pull, spread = 10 ** self.rng.uniform([-2.5, -1.5], [0, 0.5])
            trial = u + pull * (goal - u) + spread * stretch @ self.rng.standard_normal(len(u))
            if (value := self.half_chi2(trial) + trial @ trial / 2) < best:
                u, best = trial, value
        return u

    def run(self, u: Array) -> FirstFit:
        """Search from u, holding its hyperparameters."""
        u = self.target.fit_guide(self.rng, u, self._widths(u))
        residuals, widths = self.target.residuals, self._widths(u)
        if (r := residuals(u)) is not None and len(r):
            r = residuals(u := mode_of_residuals(residuals, u, widths))
        assert r is not None
        self.jacobian = jacobian_at(residuals, u, r, widths * bool(len(r)))
        return self._fit(u, r)

    def _widths(self, u: Array) -> Array:
        """How far u must move for scales * u to move by its wide scale."""
        return self.free * self.wide_scales / positive_scales(self.target.hierarchy, u)

    def _fit(self, mode: Array, residuals: Array) -> FirstFit:
        """The linear model of the `residuals` at the `mode`, in the directions that it informs."""
        jacobian, hierarchy = self.jacobian * self._widths(mode), self.target.hierarchy
        centre = positive_scales(hierarchy, mode) * mode
        hessian, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
        curvatures, axes = np.linalg.eigh(hessian)
        informed = np.flatnonzero(curvatures > _INFORMED)[::-1]
        roots, axes = np.sqrt(curvatures[informed, None]), axes[:, informed].T * self.free
        design = roots * axes / self.wide_scales
        projection = axes @ jacobian.T / roots
        slope = projection @ jacobian / self.wide_scales
        intercept = projection @ residuals - slope @ centre
        data = design @ centre - axes @ gradient / roots[:, 0]
        reference = replace(
            _laplace(mode, hessian),
            design=np.ascontiguousarray(design),
            data=data,
            error_model=ErrorModel(projection, slope, intercept),
        )
        return FirstFit(
            outer_fit.conditional(reference, hierarchy) if hierarchy else reference, mode
        )


def _laplace(mode: Array, hessian: Array) -> Reference:
    """The Gaussian at `mode`, given the Hessian of -ln L, with the best informed axes first."""
    curvatures, axes = np.linalg.eigh(hessian)
    order = np.argsort(-np.abs(curvatures))
    stretch = axes[:, order] / np.sqrt(np.maximum(1 + curvatures[order], 0.5))
    n_fitted = int((np.abs(curvatures) > _INFORMED).sum())
    return replace(Reference.prior(len(mode)), shift=mode, stretch=stretch, n_fitted=n_fitted)
