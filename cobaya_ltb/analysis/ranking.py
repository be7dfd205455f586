"""Runs side by side, as numbers: their Bayes factors, and their bands on common axes."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..errors import InputError, choice
from ..interface.model_terms import model_allows
from ..numerics import Array
from ..runs.model import RebuiltModel
from ..runs.rebuilding import PackagesPath
from .best_fit import Fit, best_of_model
from .chain import Chain
from .contrast import Background, cosmic_variance
from .residuals import BinnedResiduals, residuals_of_fits
from .same_data import difference
from .views import View, todays_cone, todays_contrast

_N_DRAWS, _FEWER_DRAWS = 1000, 200  # from the prior: with spacetimes, and with a slower theory


class Estimate(NamedTuple):
    """A `value` with its one-sigma `error` from sampling."""

    value: float
    error: float


class Entry(NamedTuple):
    """One run's row in a comparison.

    Attributes
    ----------
    name
        The run's.
    best_chi2
        The least chi2 of its model, as `Chain.best_fit` finds it.
    log_Z, surviving_share
        Its evidence, and the share of its prior that no rejection forbids, where they are known.
    converged
        Whether its chain is long enough to quote.
    log_B, against
        Its Bayes factor against the reference or the best run on its data, and that run's name.
    why_not
        The reason, if there is no Bayes factor.
    is_minimum
        False if `best_chi2` is only an upper bound: the search did not settle, or could not be
        made, and then it is the best row's.
    remarks
        Sentences on what could not be done for this run.
    n_parameters
        The number of its sampled parameters.
    chi2
        Each likelihood's part of `best_chi2`, and that of any priors on nuisance parameters.
    delta_chi2, chi2_against
        `best_chi2` less that of another run on the same data, and that run's name. It is the run of
        the Bayes factor wherever there is one.
    """

    name: str
    best_chi2: float
    log_Z: Estimate | None
    surviving_share: Estimate | None
    converged: bool
    log_B: Estimate | None = None
    against: str | None = None
    why_not: str | None = None
    is_minimum: bool = True
    remarks: tuple[str, ...] = ()
    n_parameters: int = 0
    chi2: Mapping[str, float] = MappingProxyType({})
    delta_chi2: float | None = None
    chi2_against: str | None = None


class Overlay(NamedTuple):
    """The posteriors of several runs, by name.

    Attributes
    ----------
    background
        What all their contrasts are measured against.
    contrast, cone
        Each run's view of the contrast, and of today's cone.
    cosmic_variance
        The half-width of LCDM's own 95% range, at the radii of `contrast`.
    """

    background: Background
    contrast: dict[str, View]
    cone: dict[str, View]
    cosmic_variance: Array


class Ranking:
    """Runs, ranked by their evidence wherever they are on the same data.

    Parameters
    ----------
    chains
        The runs, by name.
    packages_path
        Where Cobaya's data are, if not where the runs had them.
    reference
        The name of the run with which to compare the others; by default the best on their data.
    """

    def __init__(
        self,
        chains: Mapping[str, Chain],
        packages_path: PackagesPath = None,
        reference: str | None = None,
    ) -> None:
        self.chains = dict(chains)
        self.reference = None if reference is None else choice("reference", reference, chains)
        self._best = cache(self._find_best)
        self._other_data = cache(self._find_other_data)
        self._model = cache(lambda name: RebuiltModel(self.chains[name], packages_path))
        self._share = cache(self._find_share)

    @cached_property
    def entries(self) -> list[Entry]:
        """A row for each run. Each is compared with the reference, or the best on its data."""
        return [self._entry(name) for name in self.chains]

    def bayes_factor(self, name: str, against: str) -> Estimate:
        """ln B of the run `name` over the run `against`: positive if the data favour the first.

        "Comparing runs" in docs/report.md has its equation.

        Raises
        ------
        InputError
            With the reason, if the runs are not on the same data or one has no ln Z.
        """
        for each in {name, against} - self.chains.keys():
            raise InputError(f"There is no run {each!r}. Choose from: {', '.join(self.chains)}.")
        if obstacle := self._obstacle(name, against):
            raise InputError(f"There is no Bayes factor, since {obstacle}.")
        if name == against:
            return Estimate(0.0, 0.0)
        first, second = self._normalised(name), self._normalised(against)
        return Estimate(first.value - second.value, math.hypot(first.error, second.error))

    def overlay(self, n_samples: int = 2000) -> Overlay | None:
        """The bands of each run that has spacetimes, out to where all reach; None if none has.

        Each is made from at most `n_samples` of them.
        """
        chains = {name: chain for name, chain in self.chains.items() if chain.spacetime_theory}
        if not chains:
            return None
        posteriors = {name: chain.posterior(n_samples) for name, chain in chains.items()}
        one_bang = all(chain.has_one_bang for chain in chains.values())
        background = min(Background.of(posterior, one_bang) for posterior in posteriors.values())
        return Overlay(
            background,
            {name: todays_contrast({"posterior": x}, background) for name, x in posteriors.items()},
            {name: todays_cone({"posterior": x}) for name, x in posteriors.items()},
            cosmic_variance(background.radii()),
        )

    def residuals(self) -> tuple[str, dict[str, BinnedResiduals]]:
        """The name of the run that the first is compared with, and the data less its best fit.

        The `fits` of each data set are the best fits of the runs that have the same points.
        """
        first = next(iter(self.chains))
        base = self.reference or self._entry(first).chi2_against or first
        fits = {
            name: (self._model(name).data, self._best(name).predictions) for name in self.chains
        }
        return base, residuals_of_fits(fits, base)

    def _flaw(self, name: str) -> str | None:
        evidence = self.chains[name].evidence
        if evidence.logZ is None:
            return f"{name} has no ln Z: {evidence.doubt}"
        if (share := self._share(name)) and not share.value:
            return f"no draw from the prior of {name} survived, so it cannot be normalised"
        return self._unconfirmed(name)

    def _unconfirmed(self, name: str) -> str | None:
        for likelihood, why in self._model(name).lost.items():
            return f"the data of {likelihood} in {name} cannot be confirmed: {why.rstrip('.')}"
        return None

    def _obstacle(self, name: str, other: str) -> str | None:
        return self._flaw(name) or self._flaw(other) or self._other_data(name, other)

    def _find_other_data(self, name: str, other: str) -> str | None:
        if (doubt := self._unconfirmed(name) or self._unconfirmed(other)) or name == other:
            return doubt
        found = difference(self._model(name), self._model(other))
        return found and f"{name} and {other} are not on the same data: {found}"

    def _find_share(self, name: str) -> Estimate | None:
        """The run's own surviving share. A nested sampler leaves it to be measured here."""
        chain = self.chains[name]
        if (share := chain.evidence.surviving_share) is not None:
            return Estimate(share, chain.evidence.surviving_share_std or 0)
        if chain.evidence.logZ is None:
            return None
        run, n_draws = self._model(name), _N_DRAWS if chain.spacetime_theory else _FEWER_DRAWS
        if run.lost or not run.names or not run.can_afford(n_draws):
            return None
        rng = np.random.default_rng(0)
        draws = run.model.prior.sample(n_draws, ignore_external=True, random_state=rng).tolist()
        count = sum(model_allows(run.model, x) for x in draws)
        smoothed = (count + 0.5) / (n_draws + 1)
        return Estimate(count / n_draws, math.sqrt(smoothed * (1 - smoothed) / n_draws))

    def _log_evidence(self, name: str) -> Estimate | None:
        found = self.chains[name].evidence
        return None if found.logZ is None else Estimate(found.logZ, found.logZstd or 0)

    def _normalised(self, name: str) -> Estimate:
        """ln Z over the part of the prior that the model allows."""
        log_Z, share = self._log_evidence(name), self._share(name) or Estimate(1, 0)
        assert log_Z is not None
        error = math.hypot(log_Z.error, share.error / share.value)
        return Estimate(log_Z.value - math.log(share.value), error)

    def _find_best(self, name: str) -> Fit:
        """The minimum of chi2; or else the best row, with the reason among its doubts."""
        run = self._model(name)
        try:
            return best_of_model(run, f"the best fit of {name}")
        except InputError as error:
            chi2 = {x: run.chain.best[f"chi2__{x}"] for x in run.options}
            predictions = {x: points.prediction for x, points in run.data.items()}
            doubt = f"The best chi2 of {name} is that of its best row. {error}"
            return Fit(None, chi2, {}, predictions, is_settled=False, doubts=[doubt])

    def _entry_alone(self, name: str) -> Entry:
        chain, fit = self.chains[name], self._best(name)
        log_Z, share, remarks = self._log_evidence(name), self._share(name), list(fit.doubts)
        if share is None and not self._flaw(name):
            remarks.append(f"The surviving share of {name} could not be measured, and counts as 1.")
        if not chain.spacetime_theory:
            remarks.append(f"{name} is left out of the bands, since it has none of our theories.")
        return Entry(name, fit.total, log_Z, share, chain.is_converged)._replace(
            is_minimum=fit.is_settled,
            remarks=tuple(remarks),
            n_parameters=len(chain.sampled),
            chi2=fit.chi2 | ({"nuisance priors": fit.prior_chi2} if fit.prior_chi2 else {}),
        )

    def _entry(self, name: str) -> Entry:
        entry, others = self._entry_alone(name), [other for other in self.chains if other != name]
        if self.reference not in (None, name):
            others = [str(self.reference)]
        if not (peers := [other for other in others if not self._other_data(name, other)]):
            nearest = min(others, key=lambda other: bool(self._flaw(other)))
            return entry._replace(why_not=self._obstacle(name, nearest))
        base = self.reference or max(
            (each for each in self.chains if each == name or each in peers),
            key=lambda each: -math.inf if self._flaw(each) else self._normalised(each).value,
        )
        entry = entry._replace(
            delta_chi2=entry.best_chi2 - self._best(base).total, chi2_against=base
        )
        rivals = peers if base == name else [base]
        if all(obstacles := [self._obstacle(name, other) for other in rivals]):
            return entry._replace(why_not=obstacles[0])
        return entry._replace(log_B=self.bayes_factor(name, base), against=base)
