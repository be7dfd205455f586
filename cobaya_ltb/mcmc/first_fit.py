"""The first reference: the Gaussian that fits the posterior at its mode."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from . import gauss_newton, outer_fit
from .gauss_newton import Linearised
from .laplace import Quadratic, expand, find_mode
from .target import Misfit, Split, Target, free_coordinates, positive_scales
from .transport import Reference

_INFORMED = 0.05  # curvature against the prior's, below which a direction keeps the prior
_WIDEST = 0.5  # the least precision that negative curvature may leave
_DRAWS_NEAR_MODE = 1000
_CHEAP_SEARCH = 3000  # calls, up to which it is worth repeating


class Fit(NamedTuple):
    reference: Reference
    point: Array  # the mode, or a point near it if the mode is forbidden


def fit_at_mode(target: Target, rng: np.random.Generator, start: Array) -> Fit:
    """Search from a valid point, through the walls where the target allows it."""
    search, calls = _Search(target, rng, start), target.n_calls
    fit = search.run(start)
    if target.hierarchy is not None:  # that was at a guess of the hyperparameters
        likeliest = fit.reference.forward(np.zeros(len(start)), target.hierarchy)[0]
        if target.n_calls - calls < _CHEAP_SEARCH and search.is_regular(likeliest):
            fit = search.run(likeliest)
    reference, hierarchy = fit.reference, target.hierarchy
    if reference.basis.size:
        reference = outer_fit.with_bounds(reference, hierarchy, target.bounded, fit.point)
    if reference.bounded.size:
        reference = outer_fit.conditional(reference, hierarchy)
    if len(reference.outer(hierarchy)):
        fit = fit._replace(reference=outer_fit.tabulated(reference, hierarchy))
    if (point := search.valid_near(fit, search.misfit)) is not None:
        return fit._replace(point=point)
    # The data lie far beyond a wall, so the mode is on it, and no linear model holds.
    mode = find_mode(search.misfit, start)
    return Fit(_laplace(mode, expand(search.misfit, mode).hessian), mode)


class _Search:
    """At fixed hyperparameters: first the residuals alone, then each stage of the misfit."""

    def __init__(self, target: Target, rng: np.random.Generator, start: Array) -> None:
        self.target, self.rng, self.start = target, rng, start
        self.free = free_coordinates(target.hierarchy, len(start))
        self.wide = np.ones(len(start))
        if (hierarchy := target.hierarchy) is not None:
            # Directions count as informed if they are at the scales that the prior often reaches.
            draws = np.random.default_rng(0).standard_normal((256, len(start)))
            self.wide = np.sqrt(np.mean([hierarchy.scales(u) ** 2 for u in draws], axis=0)) + 1e-150

    def misfit(self, u: Array) -> float:
        return self.target.evaluate(u)[0]

    def is_regular(self, u: Array) -> bool:
        return self.target.residuals(u) is not None

    def valid_near(self, fit: Fit, misfit: Misfit) -> Array | None:
        """The fit's point or else, if any is allowed, the best of the first few valid draws."""
        if math.isfinite(misfit(fit.point)):
            return fit.point
        found = []
        for y in self.rng.standard_normal((_DRAWS_NEAR_MODE, len(fit.point))):
            u = fit.reference.forward(y, self.target.hierarchy)[0]
            if math.isfinite(value := misfit(u)):
                found.append((value + u @ u / 2, u))
            if len(found) == 30:
                break
        return min(found, key=lambda pair: pair[0])[1] if found else None

    def run(self, u: Array) -> Fit:
        residuals = self.target.residuals
        r = residuals(u)
        assert r is not None
        local = Linearised(u, r, np.zeros((0, len(u))))
        if len(r):
            local = gauss_newton.minimise(residuals, u, r, self._widths(u))
        fit = self._fit(local, None)
        for stage in self.target.stages:
            u = self._minimise(stage, fit, local)
            if (r := residuals(u)) is not None and len(r):
                local = gauss_newton.linearise(residuals, u, r, self._widths(u))
            local = local._replace(centre=u)
            fit = self._fit(local, self._expand_remainder(stage, u))
        return fit

    def _widths(self, u: Array) -> Array:
        """How far u must move for scales * u to move by its wide scale."""
        return self.free * self.wide / positive_scales(self.target.hierarchy, u)

    def _minimise(self, stage: Split, fit: Fit, local: Linearised) -> Array:
        """In coordinates where what the residuals know is round."""

        def misfit(u: Array) -> float:
            return sum(stage(u))

        if (start := self.valid_near(fit, misfit)) is None:
            start = self.start
        axes = np.eye(len(start))[:, self.free]
        if len(local.residuals):
            jacobian = local.jacobian[:, self.free]
            curvatures, rotation = np.linalg.eigh(jacobian.T @ jacobian)
            axes = axes @ (rotation / np.sqrt(1 + curvatures)) @ rotation.T
        origin = np.linalg.lstsq(axes, start, rcond=None)[0]
        held = start * ~self.free

        def rounded(w: Array) -> float:
            u = held + axes @ w
            return misfit(u) + float(u @ u - w @ w) / 2

        return held + axes @ find_mode(rounded, origin)

    def _expand_remainder(self, stage: Split, u: Array) -> Quadratic:
        """In units of the wide scales."""
        widths = self._widths(u)
        return expand(lambda w: stage(u + widths * w)[1], np.zeros(len(u)), self.free)

    def _fit(self, local: Linearised, remainder: Quadratic | None) -> Fit:
        mode, hierarchy = local.centre, self.target.hierarchy
        jacobian, centre = (
            local.jacobian * self._widths(mode),
            positive_scales(hierarchy, mode) * mode,
        )
        hessian, gradient = jacobian.T @ jacobian, jacobian.T @ local.residuals
        if remainder is not None:
            hessian, gradient = hessian + remainder.hessian, gradient + remainder.gradient
        curvatures, axes = np.linalg.eigh(hessian)
        informed = np.flatnonzero(curvatures > _INFORMED)[::-1]
        roots, axes = np.sqrt(curvatures[informed, None]), axes[:, informed].T * self.free
        design, basis = roots * axes / self.wide, axes @ jacobian.T / roots
        slope = basis @ jacobian / self.wide
        target = design @ centre - axes @ gradient / roots[:, 0]
        reference = replace(
            _laplace(mode, hessian),
            design=np.ascontiguousarray(design),
            target=target,
            basis=basis,
            slope=slope,
            intercept=basis @ local.residuals - slope @ centre,
        )
        return Fit(outer_fit.conditional(reference, hierarchy) if hierarchy else reference, mode)


def _laplace(mode: Array, hessian: Array) -> Reference:
    curvatures, axes = np.linalg.eigh(hessian)
    order = np.argsort(-np.abs(curvatures))
    stretch = axes[:, order] / np.sqrt(np.maximum(1 + curvatures[order], _WIDEST))
    n_fitted = int((np.abs(curvatures) > _INFORMED).sum())
    return replace(Reference.prior(len(mode)), shift=mode, stretch=stretch, n_fitted=n_fitted)
