"""A run's chain, and the spacetimes that its rows stand for."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, whole
from ..geometry import Rejection, Spacetime
from ..numerics import Array
from ..runs.model import RebuiltModel
from ..runs.nested import is_nested, nested_evidence
from ..runs.rebuilding import PackagesPath, with_present_options
from ..runs.stored import StoredRun, read_run
from ..sampler.pcn import PCN
from .best_fit import Fit, best_of_model
from .ensemble import Ensemble, ProgressBar, Samples, at_most, quietly

_REPRODUCTION = 2e-5  # rows are rounded to 8 digits, and the age can amplify that


def _reproduces(value: float, stored: float) -> bool:
    close = abs(value - stored) <= _REPRODUCTION * (1 + abs(stored))
    return close or (math.isnan(value) and math.isnan(stored))


class Chain(StoredRun):
    """The rows of one or more chains after burn-in, with the updated input that defines them.

    `load_chain` reads one from disk, and `Chain.from_run` takes one from `cobaya.run`. Any of
    Cobaya's chains will do, but only one with a `theory` of ours has spacetimes.

    Parameters
    ----------
    info
        The run's updated input.
    columns
        The name of each column, as in Cobaya's chain files.
    parts
        The rows of each chain.
    burn_in
        The fraction of each chain to drop.
    evidence
        ln Z and the prior's surviving share, if they are known.
    nested
        Whether a nested sampler made the rows; by default `info` says. Then none is dropped.

    Attributes
    ----------
    rows, weights
        All the rows that are kept, and the weight of each.
    spacetime_theory
        The run's `theory`; None if it has none that solves a spacetime.
    sampled, pdfs
        The names of the sampled parameters, and each one's prior as a SciPy distribution.
    """

    @classmethod
    def from_run(cls, info: Mapping[str, Any], sampler: Any) -> "Chain":
        """The chain of a run, from the updated `info` and `sampler` of `cobaya.run`."""
        table = sampler.collection.data
        evidence = sampler.evidence if isinstance(sampler, PCN) else None
        info = with_present_options(info, sampler.model)
        if is_nested(info):
            evidence = nested_evidence(sampler.products(), "the sampler")
        return cls(info, table.columns, [table.to_numpy()], evidence=evidence)

    def __getitem__(self, name: str) -> Samples:
        """The column with this `name`, such as "H0", with the chain's weights."""
        return Samples(np.ma.masked_invalid(self.column(name)), self.weights)

    def best_fit(self, packages_path: PackagesPath = None) -> Fit:
        """The true minimum of chi2, within the ranges of the run's priors and its rejections.

        The search starts from the best row of each mode. A normal prior's range is 5 sigma, but the
        prior of a nuisance parameter counts as data. See "Best fits" in docs/statistics.md.

        Parameters
        ----------
        packages_path
            Where Cobaya's data are, if not where the run had them.

        Returns
        -------
        A `Fit`, with the `parameters`, each likelihood's `chi2`, their `total` and any `spacetime`.

        Raises
        ------
        InputError
            If a likelihood cannot be built again, or no longer gives the chain's chi2; or if the
            theory is not ours, and so slow that the search would take over five minutes.
        """
        return best_of_model(RebuiltModel(self, packages_path))

    def inputs(self, row: Array) -> dict[str, float]:
        """All input parameters at a `row` of `rows`, by name, the fixed ones included."""
        named = dict(zip(self.columns, row.tolist(), strict=True))
        return dict(self.parameterization.to_input([named[name] for name in self.sampled]))

    def posterior(self, n_samples: int = 2000, progress: ProgressBar = quietly) -> Ensemble:
        """The rows' spacetimes, each checked against its stored columns.

        Parameters
        ----------
        n_samples
            The most to rebuild. A longer chain is thinned evenly by weight.
        progress
            Wraps each long loop, as `ensemble.progress_bars` does.

        Raises
        ------
        InputError
            If a row no longer gives its derived columns.
        """
        if "H0" not in self.columns and "age" not in self.columns:
            raise InputError("The chain has neither H0 nor age to check. Add one back with 'post'.")
        rows, weights = at_most(self.weights, whole("samples", n_samples, 1))
        spacetimes = [self._rebuild(self.rows[i]) for i in progress(rows.tolist(), "posterior")]
        return Ensemble(spacetimes, weights, progress, self.has_one_bang)

    def _rebuild(self, row: Array) -> Spacetime:
        problem = None
        try:
            spacetime = self.theory.spacetime(inputs := self.inputs(row))
            view = self.theory.trace(spacetime, inputs)
        except Rejection as rejection:
            problem = f"a row is now rejected as {rejection.reason.name}"
        else:
            derived = self.theory.columns(spacetime, inputs, view)
            for name in (name for name in derived if name in self.columns):
                stored = row.item(self.columns.index(name))
                if not _reproduces(derived[name], stored):
                    problem = f"a row has {name} = {stored:.8g}, but gives {derived[name]:.8g}"
                    break
        if problem:
            raise InputError(
                f"Cannot reproduce the chain: {problem}. The chain or its updated YAML was "
                "changed after the run. Restore them, or run again."
            )
        return spacetime

    def prior(
        self,
        n_samples: int = 1000,
        progress: ProgressBar = quietly,
        seed: int = 0,
        as_fitted: Sequence[str] = (),
    ) -> Ensemble:
        """Spacetimes drawn from the prior, under the same rejections as the posterior.

        Parameters
        ----------
        n_samples
            How many. Any `prior` block of the input gives them their weights.
        progress
            Wraps each long loop, as `ensemble.progress_bars` does.
        seed
            The seed of the random draws.
        as_fitted
            Sampled parameters to draw from the posterior instead, such as an amplitude.
        """
        draws = self._prior_draws(np.random.default_rng(seed), n_samples, as_fitted)
        spacetimes, logs = zip(
            *(next(draws) for _ in progress(range(n_samples), "prior")), strict=True
        )
        return Ensemble(spacetimes, np.exp(np.array(logs) - max(logs)), progress, self.has_one_bang)

    def _prior_draws(
        self, rng: np.random.Generator, batch: int, as_fitted: Sequence[str]
    ) -> Iterator[tuple[Spacetime, float]]:
        for _ in range(200):
            draws = self._prior.sample(batch, ignore_external=True, random_state=rng)
            if as_fitted:
                rows = rng.choice(len(self.rows), batch, p=self.weights / self.weights.sum())
                for name in as_fitted:
                    draws[:, self.sampled.index(name)] = self[name].values[rows]
            for values in draws:
                inputs = self.parameterization.to_input(values.tolist())
                if np.isfinite(log_weight := sum(self._prior.logps_external(inputs))):
                    try:
                        yield self.theory.spacetime(inputs), log_weight
                    except Rejection:
                        continue
        raise InputError("Over 99.5% of the prior is rejected, so it cannot be drawn. Narrow it.")


def load_chain(root: str | os.PathLike[str], burn_in: float | None = None) -> Chain:
    """Load a run from its chain files and its updated YAML.

    Parameters
    ----------
    root
        The run's `output` prefix, such as "chains/ltb_real".
    burn_in
        The fraction of each chain to drop. By default it is 0.3 for Cobaya's mcmc, unless `post`
        has skipped rows already, and 0 for other samplers. Nested samples are all kept.

    Raises
    ------
    InputError
        If the files are missing, damaged or do not belong together.
    """
    return Chain(*read_run(root, burn_in))
