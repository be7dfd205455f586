"""A Cobaya model as a posterior over coordinates u in which its 1-d priors are N(0, 1)."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np
from cobaya.collection import BaseCollection
from cobaya.log import NoLogging, get_logger
from cobaya.model import Model
from scipy.special import ndtr, ndtri

from ..fitting.guide import Guide, end_to_end, fit_guide
from ..fitting.least_squares import Value
from ..interface.model_terms import model_allows
from ..interface.protocols import DeclaresBangTime, Hierarchical, ReportsRejections
from ..mcmc.target import Hierarchy
from ..numerics import Array
from .model_parts import ModelParts

_START_DRAWS = 10
_PHASES = 16  # the values of a periodic parameter that are tried for a start
_FLAT = ("uniform", "loguniform", "reciprocal")


class Record(NamedTuple):
    """What a row of the chain needs, each in the model's order.

    Attributes
    ----------
    values
        The sampled parameters, in their own units.
    external_priors, loglikes
        ln of each external prior, and of each likelihood.
    derived
        The derived parameters.
    """

    values: list[float]
    external_priors: Sequence[float]
    loglikes: list[float]
    derived: Sequence[float]


def _quantile_function(pdf: Any, turn: float = 0.0) -> Callable[[float], float]:
    """The parameter as a function of u. The common cases avoid scipy, which costs a whole step.

    A periodic prior is first turned by this share of itself.
    """
    low, high = map(float, pdf.support())

    def fraction(u: float) -> float:
        share = 0.5 * math.erfc(-u * 0.5**0.5)
        return (share + turn) % 1 if turn else share

    if pdf.dist.name == "uniform":
        return lambda u: min(low + (high - low) * fraction(u), high)
    if pdf.dist.name in ("loguniform", "reciprocal") and not pdf.kwds.get("loc"):
        return lambda u: min(low * (high / low) ** fraction(u), high)
    if turn:
        return lambda u: float(pdf.ppf(fraction(u)))
    return lambda u: float(pdf.ppf(ndtr(u)) if u < 0 else pdf.isf(ndtr(-u)))


class ModelTarget:
    """A Cobaya model as a `mcmc.target.Target`. It counts what makes the posterior vanish.

    Parameters
    ----------
    model
        The model. Each of its sampled parameters is a coordinate of u, in the same order.

    Attributes
    ----------
    names, columns
        The names of the sampled parameters, and of all the columns of a chain.
    solved
        The names of those that are derived from a spacetime.
    periodic
        The places in u of the periodic parameters.
    turns
        What `turn` was last given.
    on_call
        Is run before each call of the model.
    n_calls, hierarchy, bounded, latents, guide
        As for any `Target`.
    """

    def __init__(self, model: Model) -> None:
        self.model, pdfs = model, model.prior.pdf
        self.names = list(model.parameterization.sampled_params())
        self.columns: list[str] = BaseCollection(model).columns
        solvers: list[Any] = [x for x in model.theory.values() if isinstance(x, DeclaresBangTime)]
        self.solved = {name for theory in solvers for name in theory.output_params}
        normal = [pdf.dist.name == "norm" for pdf in pdfs]
        self._loc, self._scale = np.array(
            [(pdf.kwds.get("loc", 0), pdf.kwds.get("scale", 1)) for pdf in pdfs], dtype=float
        ).T
        self._normal = np.array(normal)
        entries = model.parameterization.sampled_params_info().values()
        self.periodic = [i for i, entry in enumerate(entries) if entry.get("periodic")]
        self.turn(np.zeros(len(pdfs)))
        self._failures: Counter[str] = Counter()
        self.n_calls, self._has_raised = 0, False
        self.on_call: Callable[[], None] = lambda: None
        self.hierarchy = self._find_hierarchy()
        flat = [i for i, pdf in enumerate(pdfs) if pdf.dist.name in _FLAT]
        hyperparameters = self.hierarchy.indices.tolist() if self.hierarchy else []
        self.bounded = np.setdiff1d(flat, hyperparameters).astype(int)
        layered = [each for each in model.components if isinstance(each, Hierarchical)]
        latents = {name for each in layered for name in each.latent_names}
        self.latents = np.flatnonzero([name in latents for name in self.names])
        self._parts = ModelParts(self)
        self.guide: Guide = {}

    def turn(self, turns: Array) -> None:
        """Move the seam of each periodic parameter, where its ends meet and u is infinite.

        Parameters
        ----------
        turns
            For each sampled parameter, the share of its prior to move by; 0 if it is not periodic.
        """
        self.turns, pdfs = turns, self.model.prior.pdf
        others = np.flatnonzero(~self._normal).tolist()
        self._quantile_functions = [(i, _quantile_function(pdfs[i], turns.item(i))) for i in others]

    def centre_on(self, values: Sequence[float]) -> None:
        """Put each periodic parameter's seam opposite its entry in these sampled values."""
        turns = np.zeros(len(values))
        for i in self.periodic:
            turns[i] = self.model.prior.pdf[i].cdf(values[i]) - 0.5
        self.turn(turns)

    def values(self, u: Array) -> list[float]:
        """The sampled parameters at u, in their own units."""
        values = (self._loc + self._scale * u).tolist()
        for i, quantile in self._quantile_functions:
            values[i] = quantile(u.item(i))
        return values

    def smooth_values(self, u: Array) -> Array:
        """The values as the model feels them: latents scaled, and periodic ones with no jump."""
        values = np.array(self.values(u))
        values[self.periodic] = ndtr(u[self.periodic])
        return values if self.hierarchy is None else values * self.hierarchy.scales(u)

    def coordinates(self, values: Sequence[float]) -> Array:
        """The u of these sampled values: the inverse of `values`, but +-8 at a prior's ends."""
        u = (np.array(values) - self._loc) / self._scale
        for i, _ in self._quantile_functions:
            pdf = self.model.prior.pdf[i]
            below, above = pdf.cdf(values[i]), pdf.sf(values[i])
            if turn := self.turns[i]:
                below, above = (below - turn) % 1, (above + turn) % 1
            u[i] = np.clip(ndtri(below) if below < 0.5 else -ndtri(above), -8, 8)
        return u

    def evaluate(self, u: Array) -> tuple[float, Record | None]:
        """Compute the whole model at u.

        Returns
        -------
        Minus ln of all likelihoods and external priors, and the record for the
        chain; inf and None where the point is forbidden.
        """
        self.count_call()
        model, values = self.model, self.values(u)
        external: Sequence[float] = ()
        if not math.isfinite(sum(values)):
            return math.inf, None
        if model.prior.external:
            logps = model.prior.logps_external(model.parameterization.to_input(values))
            external = [float(np.asarray(logp).item()) for logp in logps]
            if not math.isfinite(sum(external)):
                return self._fail("prior", list(model.prior.external), external)
        # Every parameter moves at every step, so Cobaya's cache could never be hit.
        result: Any = model.loglikes(values, cached=False)
        loglikes, derived = result[0].tolist(), result[1]
        if not math.isfinite(total := sum(loglikes)):
            return self._fail("likelihood", list(model.likelihood), loglikes)
        return -total - sum(external), Record(values, external, loglikes, derived)

    def tolerantly(self, evaluate: Callable[[], object]) -> None:
        """Run `evaluate`, and take an error in it as a rejection, with one warning.

        This is for points that the chain itself may never reach, whose errors must not stop it.
        """
        # Silencing the log is slow, so it waits until there has been an error.
        quiet = NoLogging(logging.CRITICAL) if self._has_raised else nullcontext()
        try:
            with quiet, np.errstate(all="ignore"):
                evaluate()
        except Exception as error:
            if self._has_raised:
                return
            # The first time, try again: an error that does not recur is not the point's.
            self._has_raised = True
            with suppress(type(error)), NoLogging(logging.CRITICAL):
                evaluate()
                self._has_raised = False
            if not self._has_raised:
                raise
            get_logger("cobaya_ltb").warning(
                "The model raised %r on a draw from the prior. The likelihood is taken as 0 there.",
                error,
            )

    def half_chi2_anywhere(self, u: Array) -> float:
        """-ln L at any u; inf if the model raises. It is not counted among the rejections."""
        failures, found = self._failures.copy(), [math.inf]
        self.tolerantly(lambda: found.append(self.evaluate(u)[0]))
        self._failures = failures  # the chain's own rejections are the ones to report
        return found[-1]

    def survives_anyway(self, u: Array) -> bool:
        """Whether a forbidden point is so only for the data, and not for the model itself."""
        return model_allows(self.model, self.values(u))

    def count_call(self) -> None:
        """Note that the model is about to be computed."""
        self.n_calls += 1
        self.on_call()

    def residuals(self, u: Array) -> Array | None:
        """The likelihoods' own residuals at u, and the guide's; None if the model fails there."""
        return self._parts.residuals(u, self.guide)

    def squares(self, u: Array) -> Value | None:
        """chi2 at u, with the residuals that need no guide; None if the model fails."""
        if (reading := self._parts.read(u)) is None:
            return None
        residuals = end_to_end(reading.own | reading.of_points)
        return Value(residuals, reading.chi2 - float(residuals @ residuals))

    def fit_guide(self, rng: np.random.Generator, start: Array, widths: Array) -> Array:
        """Set `guide` by `fitting.guide.fit_guide`, if any is needed, and return the best point."""
        if not self._parts.needs_guide:
            return start
        guide, best = fit_guide(self._parts, rng, start, widths)
        self.guide = guide or self.guide  # a second search may have started at a forbidden point
        return best

    def _fail(self, kind: str, names: list[str], logps: Sequence[float]) -> tuple[float, None]:
        """Count the priors or likelihoods that have forbidden a point."""
        if kind == "likelihood" and self.model.theory and all(logp == -math.inf for logp in logps):
            self._failures["a theory failed, or every likelihood gave -inf"] += 1
        else:
            for name, logp in zip(names, logps, strict=True):
                if not math.isfinite(logp):
                    self._failures[f"the {kind} '{name}' gave {logp}"] += 1
        return math.inf, None

    @property
    def n_failures(self) -> int:
        """How many rejections have been counted, over all their causes."""
        return self._failures.total()

    def rejection_report(self, only_nan: bool = False) -> list[str]:
        """Say what has made the posterior vanish.

        Parameters
        ----------
        only_nan
            Whether to list only the priors and likelihoods that gave NaN.

        Returns
        -------
        A line for each cause, with the components' own reasons first.
        """
        lines = [
            f"{cause}: {count} of {self.n_calls} (check it against the priors and 'ref' values)"
            for cause, count in self._failures.most_common()
            if not only_nan or cause.endswith("nan")
        ]
        if only_nan:
            return lines
        reporters = [each for each in self.model.components if isinstance(each, ReportsRejections)]
        return [line for component in reporters for line in component.rejection_report()] + lines

    def find_start(self, rng: np.random.Generator, max_tries: int) -> Array | None:
        """Take the best of a few draws from the 'ref' values; failing those, any allowed point.

        Parameters
        ----------
        rng
            This chain's random numbers.
        max_tries
            The most draws to try.

        Returns
        -------
        Its u; None if none was allowed.
        """
        candidates = []
        for _ in range(_START_DRAWS):
            draw = self.model.prior.reference(max_tries, warn_if_no_ref=False, random_state=rng)
            u = self.coordinates(draw)
            if self.hierarchy is not None:  # the first fit is made at these, so keep them typical
                u[self.hierarchy.indices] *= 0.1
            candidates.append((self.evaluate(u)[0] + float(u @ u) / 2, u))
        best, u = min(candidates, key=lambda candidate: candidate[0])
        for _ in range(max_tries):
            if math.isfinite(best):
                return self._best_phases(u)
            u = rng.standard_normal(len(u)) * rng.uniform(0.1, 1.5)
            best = self.evaluate(u)[0]
        return None

    def _best_phases(self, u: Array) -> Array:
        """Try each periodic parameter all the way round, since a search cannot cross its seam."""
        for i in self.periodic:
            trials = np.tile(u, (_PHASES + 1, 1))
            trials[1:, i] = ndtri((np.arange(_PHASES) + 0.5) / _PHASES)
            u = min(trials, key=self.half_chi2_anywhere)
        return u

    def rows(self, points: Sequence[tuple[int, Record]]) -> Array:
        """Pairs of weight and record as rows of a chain, with the columns of `columns`."""
        if not points:
            return np.zeros((0, len(self.columns)))
        weights, records = zip(*points, strict=True)
        values, external, loglikes, derived = map(np.array, zip(*records, strict=True))
        u = ((values - self._loc) / self._scale)[:, self._normal]
        logprior = -0.5 * (u * u + np.log(2 * np.pi * self._scale[self._normal] ** 2)).sum(axis=1)
        for i, _ in self._quantile_functions:
            logprior += self.model.prior.pdf[i].logpdf(values[:, i])
        priors, chi2 = -np.column_stack([logprior, external]), -2 * loglikes
        # Four columns are neither of these: the weight, and the three totals.
        n_derived = len(self.columns) - 4 - values.shape[1] - priors.shape[1] - chi2.shape[1]
        shown = self.columns[2 + values.shape[1] :][:n_derived]
        derived = derived[:, [self.model.derived_params.index(name) for name in shown]]
        prior, total = priors.sum(axis=1), chi2.sum(axis=1)
        return np.column_stack(
            [weights, prior + total / 2, values, derived, prior, priors, total, chi2]
        )

    def _find_hierarchy(self) -> Hierarchy | None:
        """Ask the components for sampled hyperparameters that scale zero-mean normal latents."""
        parameterization = self.model.parameterization
        feeds = parameterization.sampled_input_dependence()
        for component in self.model.components:
            if not isinstance(component, Hierarchical):
                continue
            wanted = set(component.hyperparameter_names)
            hyper = [
                i for i, name in enumerate(self.names) if wanted & {name, *(feeds.get(name) or ())}
            ]
            if hyper:
                return self._hierarchy_of(component, hyper)
        return None

    def _hierarchy_of(self, component: Hierarchical, hyper: list[int]) -> Hierarchy:
        index = {
            name: i for i, name in enumerate(self.names) if self._normal[i] and not self._loc[i]
        }
        pairs = [(index[name], j) for j, name in enumerate(component.latent_names) if name in index]
        sampled, latent = np.array(pairs, dtype=int).reshape(-1, 2).T
        ones = np.ones(len(self.names))

        def scales(u: Array) -> Array:
            out = ones.copy()
            inputs = self.model.parameterization.to_input(self.values(u))
            out[sampled] = component.latent_scales(inputs)[latent]
            return out

        return Hierarchy(np.array(hyper), scales)
