"""A Cobaya model as a posterior over coordinates u in which its 1-d priors are N(0, 1)."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from cobaya.collection import BaseCollection
from cobaya.model import Model
from scipy.special import ndtr, ndtri

from ..component import defined_in
from ..hooks import HasCuts, Hierarchical, ReportsRejections
from ..mcmc.laplace import Misfit
from ..mcmc.transport import Hierarchy
from ..numerics import Array

_START_DRAWS = 10


class Record(NamedTuple):
    """What a row of the chain needs."""

    values: list[float]
    external_priors: Sequence[float]
    loglikes: list[float]
    derived: Sequence[float]


def _quantile_function(pdf: Any) -> Callable[[float], float]:
    """The parameter as a function of u. The common cases avoid scipy, which costs a whole step."""
    low, high = map(float, pdf.support())

    def fraction(u: float) -> float:
        return 0.5 * math.erfc(-u * 0.5**0.5)

    if pdf.dist.name == "uniform":
        return lambda u: min(low + (high - low) * fraction(u), high)
    if pdf.dist.name in ("loguniform", "reciprocal") and not pdf.kwds.get("loc"):
        return lambda u: min(low * (high / low) ** fraction(u), high)
    return lambda u: float(pdf.ppf(ndtr(u)) if u < 0 else pdf.isf(ndtr(-u)))


def _copes_without_cuts(likelihood: Any) -> bool:
    shipped = defined_in(type(likelihood), "cobaya_ltb", "cobaya.likelihoods")
    return shipped or isinstance(likelihood, HasCuts)


class ModelTarget:
    """Evaluates the model, and keeps count of what makes the posterior vanish."""

    def __init__(self, model: Model) -> None:
        self.model, pdfs = model, model.prior.pdf
        self.names = list(model.parameterization.sampled_params())
        self.columns: list[str] = BaseCollection(model).columns
        normal = [pdf.dist.name == "norm" for pdf in pdfs]
        self._loc, self._scale = np.array(
            [(pdf.kwds.get("loc", 0), pdf.kwds.get("scale", 1)) for pdf in pdfs], dtype=float
        ).T
        self._others = [(i, _quantile_function(pdfs[i])) for i, n in enumerate(normal) if not n]
        self._normal = np.array(normal)
        self._failures: Counter[str] = Counter()
        self.n_calls = 0
        self.hierarchy = self._find_hierarchy()

    def values(self, u: Array) -> list[float]:
        values = (self._loc + self._scale * u).tolist()
        for i, quantile in self._others:
            values[i] = quantile(u.item(i))
        return values

    def coordinates(self, values: Sequence[float]) -> Array:
        u = (np.array(values) - self._loc) / self._scale
        for i, _ in self._others:
            pdf = self.model.prior.pdf[i]
            below = pdf.cdf(values[i])
            u[i] = np.clip(ndtri(below) if below < 0.5 else -ndtri(pdf.sf(values[i])), -8, 8)
        return u

    def evaluate(self, u: Array) -> tuple[float, Record | None]:
        self.n_calls += 1
        model, values = self.model, self.values(u)
        external: Sequence[float] = ()
        if not math.isfinite(sum(values)):
            return math.inf, None
        if model.prior.external:
            external = model.prior.logps_external(model.parameterization.to_input(values))
            if not math.isfinite(sum(external)):
                return self._fail("prior", list(model.prior.external), external)
        # Every parameter moves at every step, so Cobaya's cache could never be hit.
        result: Any = model.loglikes(values, cached=False)
        loglikes = result[0].tolist()
        if not math.isfinite(total := sum(loglikes)):
            return self._fail("likelihood", list(model.likelihood), loglikes)
        return -total - sum(external), Record(values, external, loglikes, result[1])

    @contextmanager
    def cuts_lifted(self) -> Iterator[Misfit | None]:
        """The misfit without the theories' cuts, and without any likelihood that relies on them.

        That is each one whose code is neither ours nor Cobaya's, unless it has cuts to lift itself.
        """
        model = self.model
        if not model.theory or not all(isinstance(x, HasCuts) for x in model.theory.values()):
            yield None
            return
        lifted = [*model.theory.values(), *filter(_copes_without_cuts, model.likelihood.values())]

        def misfit(u: Array) -> float:
            self.n_calls += 1
            inputs = model.parameterization.to_input(self.values(u))
            model.provider.set_current_input_params(inputs)
            total = sum(model.prior.logps_external(inputs))
            for component in lifted:
                own = {name: inputs[name] for name in component.input_params}
                if not (
                    math.isfinite(total)
                    and component.check_cache_and_compute(own, want_derived=True, cached=False)
                ):
                    return math.inf
                total += component.current_state.get("logp", 0)
            return -total if math.isfinite(total) else math.inf

        with ExitStack() as stack:
            for component in lifted:
                if isinstance(component, HasCuts):
                    stack.enter_context(component.cuts_lifted())
            yield misfit

    def _fail(self, kind: str, names: list[str], logps: Sequence[float]) -> tuple[float, None]:
        bad = [(name, x) for name, x in zip(names, logps, strict=True) if not math.isfinite(x)]
        if kind == "likelihood" and self.model.theory and all(x == -math.inf for x in logps):
            self._failures["a theory failed, or every likelihood gave -inf"] += 1
        else:
            self._failures.update(f"the {kind} '{name}' gave {x}" for name, x in bad)
        return math.inf, None

    def rejection_report(self, only_nan: bool = False) -> list[str]:
        """What has made the posterior vanish, with the components' own reasons first."""
        lines = [
            f"{cause}: {count} of {self.n_calls} (check it against the priors and 'ref' values)"
            for cause, count in self._failures.most_common()
            if not only_nan or cause.endswith("nan")
        ]
        own = (
            c.rejection_report() for c in self.model.components if isinstance(c, ReportsRejections)
        )
        return lines if only_nan else [line for report in own for line in report] + lines

    def find_start(self, rng: np.random.Generator, max_tries: int) -> Array | None:
        """The best of a few draws from the 'ref' values; failing those, any valid point."""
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
                return u
            u = rng.standard_normal(len(u)) * rng.uniform(0.1, 1.5)
            best = self.evaluate(u)[0]
        return None

    def rows(self, points: Sequence[tuple[int, Record]]) -> Array:
        """Weighted records in the layout of Cobaya's chains."""
        if not points:
            return np.zeros((0, len(self.columns)))
        values, external, loglikes, derived = (
            np.array(field, dtype=float) for field in zip(*(p[1] for p in points), strict=True)
        )
        u = ((values - self._loc) / self._scale)[:, self._normal]
        logprior = -0.5 * (u * u + np.log(2 * np.pi * self._scale[self._normal] ** 2)).sum(axis=1)
        for i, _ in self._others:
            logprior += self.model.prior.pdf[i].logpdf(values[:, i])
        priors, chi2 = -np.column_stack([logprior, external]), -2 * loglikes
        n_derived = len(self.columns) - 4 - values.shape[1] - priors.shape[1] - chi2.shape[1]
        shown = self.columns[2 + values.shape[1] :][:n_derived]
        derived = derived[:, [self.model.derived_params.index(name) for name in shown]]
        prior, total = priors.sum(axis=1), chi2.sum(axis=1)
        weights = [weight for weight, _ in points]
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
            hyper = [i for i, p in enumerate(self.names) if wanted & {p, *(feeds.get(p) or ())}]
            if hyper:
                return self._hierarchy_of(component, hyper)
        return None

    def _hierarchy_of(self, component: Hierarchical, hyper: list[int]) -> Hierarchy:
        index = {
            name: i for i, name in enumerate(self.names) if self._normal[i] and not self._loc[i]
        }
        pairs = [(index[p], j) for j, p in enumerate(component.latent_names) if p in index]
        sampled, latent = np.array(pairs, dtype=int).reshape(-1, 2).T
        ones = np.ones(len(self.names))

        def scales(u: Array) -> Array:
            out = ones.copy()
            inputs = self.model.parameterization.to_input(self.values(u))
            out[sampled] = component.latent_scales(inputs)[latent]
            return out

        return Hierarchy(np.array(hyper), scales)
