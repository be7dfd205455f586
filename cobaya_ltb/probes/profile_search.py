"""The statistic of the Copernican test, and its distribution, for a model that is linear.

Residuals r, of unit variance, respond to the parameters of FLRW, to the latents of cosmic variance
and to those of a smooth profile. "The test's statistic" in docs/statistics.md has the equations.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics import Array

AMPLITUDES = np.geomspace(0.001, 1, 25)
LENGTHS = (0.5, 1.5, 4.0)
N_DRAWS = 100_000
BLIND = 1e-3  # a sensitivity, in sigmas at unit amplitude, that is only rounding
_MEASURED = 0.01  # the least response, over a parameter's whole scale, that counts towards the rank


class Response(NamedTuple):
    """Residuals at the best FLRW model, and their Jacobians there.

    Attributes
    ----------
    residuals
        Each is a prediction less a datum, in units of its error.
    fitted
        In the parameters of FLRW and the nuisance parameters, each in units of a large step.
    cosmic_variance
        In the latents of cosmic variance.
    profile
        In the amplitude of each wave of the smooth profile.
    """

    residuals: Array
    fitted: Array
    cosmic_variance: Array
    profile: Array

    def transformed(self, linear_map: Callable[[Array], Array]) -> "Response":
        """The same after a `linear_map` of the residuals, which acts on the Jacobians too."""
        return Response(*map(linear_map, self))

    def rows(self, kept: np.ndarray) -> "Response":
        """The same for only some of the data."""
        return self.transformed(lambda part: part[kept])

    def freeing(self, directions: Array) -> "Response":
        """The same with more `fitted` parameters, whose Jacobian is `directions`."""
        return self._replace(fitted=np.hstack([self.fitted, directions]))

    def refitted(self) -> "Response":
        """What is left of each once the `fitted` parameters, degenerate or not, have followed."""
        return self.transformed(Whitening(self.fitted))


class Whitening:
    """Takes changes of the residuals to independent numbers of unit variance.

    Parameters
    ----------
    fitted
        The Jacobian in the free parameters, which are projected out.
    scatter
        The Jacobian in normal latents of unit variance, which add to the noise.

    Attributes
    ----------
    rank
        The number of combinations of the free parameters that the data measure.
    """

    def __init__(self, fitted: Array, scatter: Array | None = None) -> None:
        axes, sizes, _ = np.linalg.svd(fitted, full_matrices=False)
        self._axes = axes[:, sizes > _MEASURED]
        self.rank = self._axes.shape[1]
        self._shrinking = np.ones(self.rank)
        if scatter is not None:
            axes, sizes, _ = np.linalg.svd(self(scatter), full_matrices=False)
            self._axes = np.hstack([self._axes, axes])
            self._shrinking = np.append(self._shrinking, 1 - 1 / np.hypot(1, sizes))

    def __call__(self, changes: Array) -> Array:
        """Whiten a vector of `changes`, or columns of them."""
        return changes - (self._axes * self._shrinking) @ (self._axes.T @ changes)


def gain_in_chi2(response: Response, directions: Array, scatter: Array | None) -> tuple[float, int]:
    """How far further free `directions` lower chi2, and how many of them the data measure.

    `scatter` is as in `Whitening`.
    """
    before, after = (Whitening(x.fitted, scatter) for x in (response, response.freeing(directions)))
    gain = (before(response.residuals) ** 2).sum() - (after(response.residuals) ** 2).sum()
    return max(float(gain), 0.0), after.rank - before.rank


class Search:
    """Looks for a smooth profile in a `response`, at every amplitude and length.

    Parameters
    ----------
    response
        The data's.
    scales
        For each of `LENGTHS`, the rms of each wave at unit amplitude.
    with_variance
        Whether the null hypothesis is LCDM with cosmic variance, or exact FLRW.

    Attributes
    ----------
    statistic, amplitude, length
        The largest ln B of a profile against the null hypothesis, and where it is reached.
    sensitivity
        The response in sigmas to the best-measured pattern of a profile of unit amplitude.
    """

    def __init__(self, response: Response, scales: Sequence[Array], with_variance: bool) -> None:
        self._whiten = Whitening(
            response.fitted, response.cosmic_variance if with_variance else None
        )
        self._residuals = residuals = self._whiten(response.residuals)
        profile = self._whiten(response.profile)
        # Only the part of the residuals that a profile can make matters. Referred to the waves
        # themselves, it does not depend on the order of the data or on the signs in an SVD.
        axes, sizes, waves = np.linalg.svd(profile, full_matrices=False)
        root = (waves.T * sizes) @ waves
        self._patterns = [np.linalg.svd(root * scale)[:2] for scale in scales]
        self._to_waves = axes @ waves
        self._null: dict[tuple[int, int], Array] = {}
        self.sensitivity = max(float(sizes[0]) for _, sizes in self._patterns)
        log_B = self._log_B((residuals @ self._to_waves)[:, None])[..., 0]
        length, amplitude = np.unravel_index(log_B.argmax(), log_B.shape)
        self.statistic = float(log_B.max())
        self.amplitude, self.length = float(AMPLITUDES[amplitude]), LENGTHS[length]

    def _log_B(self, residuals: Array) -> Array:
        """Indexed by length, amplitude and column of `residuals`."""
        log_B = np.empty((len(LENGTHS), len(AMPLITUDES), residuals.shape[1]))
        for each, (axes, sizes) in zip(log_B, self._patterns, strict=True):
            variances = np.outer(AMPLITUDES, sizes) ** 2
            np.matmul(variances / (2 + 2 * variances), (axes.T @ residuals) ** 2, out=each)
            each -= np.log1p(variances).sum(axis=1, keepdims=True) / 2
        return log_B

    def _statistics(self, draws: Array) -> Array:
        batches = np.array_split(draws, len(draws) // 1000 + 1)  # which stay in the cache
        return np.concatenate([self._log_B(batch.T).max(axis=(0, 1)) for batch in batches])

    def _null_draws(self, seed: int) -> Array:
        return _draws(len(self._patterns[0][1]), seed)

    def _null_statistics(self, seed: int, count: int = N_DRAWS) -> Array:
        if (seed, count) not in self._null:
            self._null[seed, count] = self._statistics(self._null_draws(seed)[:count])
        return self._null[seed, count]

    def p(self, seed: int, count: int = N_DRAWS) -> float:
        """The share of `count` draws under the null, and the data, that reach the statistic.

        It is 1 if the data do not respond to a profile at all.
        """
        if self.sensitivity < BLIND:
            return 1.0
        reached = np.count_nonzero(self._null_statistics(seed, count) >= self.statistic)
        return float(reached + 1) / (count + 1)

    def statistics_freeing(self, directions: Array) -> Array:
        """The `statistic` if one more parameter is fitted, for each column of `directions`."""
        white = self._whiten(directions)
        white = white / np.linalg.norm(white, axis=0).clip(_MEASURED)
        along, data = self._to_waves.T @ white, self._residuals @ self._to_waves
        pull, log_B = self._residuals @ white, self._log_B(data[:, None])
        best = np.full(white.shape[1], -np.inf)
        for before, (axes, sizes) in zip(log_B, self._patterns, strict=True):
            variances, parts = np.outer(AMPLITUDES, sizes) ** 2, axes.T @ along
            shares = variances / (1 + variances)
            # The parameter's precision and pull once the profile is part of the noise.
            precision = (1 - shares @ parts**2).clip(1e-12)
            left = pull - (shares * (data @ axes)) @ parts
            after = before + (left**2 / precision - np.log(precision) - pull**2) / 2
            best = np.maximum(best, after.max(axis=0))
        return best

    def detectable_amplitude(self, level: float, length: float, seed: int) -> float:
        """The amplitude at which half of all profiles of this `length` give p below `level`.

        It is infinite if that lies beyond the largest of `AMPLITUDES`.
        """
        draws = self._null_draws(seed)
        threshold = np.quantile(self._null_statistics(seed), 1 - level)
        axes, sizes = self._patterns[LENGTHS.index(length)]
        noise, signal = draws[:10_000], (draws[10_000:20_000] * sizes) @ axes.T

        def is_detected(amplitude: float) -> bool:
            return bool(np.median(self._statistics(noise + amplitude * signal)) > threshold)

        low, high = 1e-6, float(AMPLITUDES[-1])
        if not is_detected(high):
            return np.inf
        while high > 1.005 * low:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if is_detected(middle) else (middle, high)
        return high


@lru_cache(maxsize=1)
def _draws(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).standard_normal((N_DRAWS, size))


class BestProfile(NamedTuple):
    """The linear posterior of the latents of cosmic variance, and then of the waves' amplitudes.

    Attributes
    ----------
    mean, covariance
        Of those numbers.
    before, after
        The residuals of the best FLRW model, and those of the mean.
    """

    mean: Array
    covariance: Array
    before: Array
    after: Array


def best_profile(response: Response, scales: Array) -> BestProfile:
    """Given a `response`, and the prior rms of each wave as `scales`."""
    residuals, _, cosmic_variance, profile = response.refitted()
    prior = np.append(np.ones(cosmic_variance.shape[1]), scales)
    design = np.hstack([cosmic_variance, profile]) * prior
    covariance = np.linalg.inv(design.T @ design + np.eye(len(prior)))
    latents = -covariance @ (design.T @ residuals)
    after = residuals + design @ latents
    return BestProfile(prior * latents, covariance * np.outer(prior, prior), residuals, after)


def smooth_function(response: Response, function: Response, scales: Array) -> tuple[Array, Array]:
    """The posterior mean and error of a linear function, less the part of cosmic variance.

    Parameters
    ----------
    response
        The data's.
    function
        Its values in place of the residuals, and its Jacobians in the same coordinates.
    scales
        The prior rms of each wave. The fitted parameters have a prior that is all but flat.
    """
    design = np.hstack(
        [response.fitted / _MEASURED, response.cosmic_variance, response.profile * scales]
    )
    slopes = np.hstack(
        [function.fitted / _MEASURED, 0 * function.cosmic_variance, function.profile * scales]
    )
    inverse = np.linalg.pinv(np.vstack([design, np.eye(design.shape[1])]))
    root = slopes @ inverse
    mean = function.residuals - root[:, : len(design)] @ response.residuals
    return mean, np.linalg.norm(root, axis=1)
