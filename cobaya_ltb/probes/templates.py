"""The largest score in a bank of templates, and its distribution, for a model that is linear."""

import numpy as np

from ..numerics import Array
from .profile_search import Whitening

N_DRAWS = 20_000
_UNSEEN = 10.0  # the error of an amplitude from which its template is left out
_MOST_PATTERNS, _LEFT_OUT = 500, 1e-5  # the templates' rank; the share of them that may be dropped


class Bank:
    """Fits the amplitude of each template alone. See "The search" in docs/off_centre_method.md.

    Parameters
    ----------
    slopes
        The change of the residuals for a unit of each template, one a column.
    whiten
        Takes out the fitted parameters, and allows for any further noise.
    seed
        Of the draws under the null hypothesis.

    Attributes
    ----------
    errors
        That of each amplitude.
    null
        The largest |score| in each of `N_DRAWS` draws.
    """

    def __init__(self, slopes: Array, whiten: Whitening, seed: int) -> None:
        rng, self._whiten, white = np.random.default_rng(seed), whiten, whiten(slopes)
        self.errors = 1 / np.linalg.norm(white, axis=0).clip(1e-30)
        white *= self.errors * (self.errors < _UNSEEN)
        # A few hundred patterns span them all (Halko, Martinsson & Tropp 2011).
        basis = np.linalg.qr(white @ rng.standard_normal((white.shape[1], _MOST_PATTERNS)))[0]
        sizes, axes = np.linalg.eigh((reduced := basis.T @ white) @ reduced.T)
        axes = axes[:, sizes.cumsum() > _LEFT_OUT * sizes.sum()]
        self._basis, self._templates = basis @ axes, axes.T @ reduced
        single = self._templates.astype(np.float32)
        batches = rng.standard_normal((N_DRAWS // 500, 500, len(single)), np.float32)
        self.null = np.concatenate([np.abs(batch @ single).max(axis=1) for batch in batches])

    def scores(self, residuals: Array) -> Array:
        """Each best amplitude over its error, given `residuals`: predictions less data."""
        return -(self._whiten(residuals) @ self._basis) @ self._templates

    def largest_scores_freeing(self, residuals: Array, directions: Array) -> Array:
        """The largest |score| if one more parameter is fitted, for each column of `directions`."""
        white = self._whiten(directions)
        white /= np.linalg.norm(white, axis=0).clip(1e-6)
        overlaps, pulls = white.T @ self._basis @ self._templates, self._whiten(residuals) @ white
        scores = self.scores(residuals) + pulls[:, None] * overlaps
        return (np.abs(scores) / np.sqrt((1 - overlaps**2).clip(_LEFT_OUT))).max(axis=1)

    def terms(self, residuals: Array, template: int) -> Array:
        """What each of the `residuals` adds to the score of one `template`."""
        return -self._whiten(residuals) * (self._basis @ self._templates[:, template])

    def p(self, residuals: Array) -> float:
        """The share of the draws and the data whose largest |score| reaches that of `residuals`."""
        reached = np.count_nonzero(self.null >= np.abs(self.scores(residuals)).max())
        return float(reached + 1) / (N_DRAWS + 1)
