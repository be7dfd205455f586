"""Runs side by side, as numbers: their Bayes factors, and their bands on common axes."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..interface.model_terms import model_allows
from ..numerics import Array
from ..runs.model import RebuiltModel
from ..runs.rebuilding import PackagesPath
from .best_fit import best_of_model
from .chain import Chain
from .contrast import Background, cosmic_variance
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
        Its Bayes factor against the best run on the same data, and that run's name.
    why_not
        The reason, if there is no Bayes factor.
    is_minimum
        False if `best_chi2` is only an upper bound: the search did not settle, or could not be
        made, and then it is the best row's.
    remarks
        Sentences on what could not be done for this run.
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
    """

    def __init__(self, chains: Mapping[str, Chain], packages_path: PackagesPath = None) -> None:
        self.chains = dict(chains)
        self._model = cache(lambda name: RebuiltModel(self.chains[name], packages_path))
        self._share = cache(self._find_share)
        self._obstacle = cache(self._find_obstacle)

    @cached_property
    def entries(self) -> list[Entry]:
        """A row for each run. Its Bayes factor is against the best run on the same data."""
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

    def _flaw(self, name: str) -> str | None:
        evidence = self.chains[name].evidence
        if evidence.logZ is None:
            return f"{name} has no ln Z: {evidence.doubt}"
        if (share := self._share(name)) and not share.value:
            return f"no draw from the prior of {name} survived, so it cannot be normalised"
        for likelihood, why in self._model(name).lost.items():
            return f"the data of {likelihood} in {name} cannot be confirmed: {why.rstrip('.')}"
        return None

    def _find_obstacle(self, name: str, other: str) -> str | None:
        if flaw := self._flaw(name) or self._flaw(other):
            return flaw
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

    def _entry_alone(self, name: str) -> Entry:
        chain, remarks = self.chains[name], []
        try:
            fit = best_of_model(self._model(name), f"the best fit of {name}")
            chi2, is_minimum = fit.total, fit.is_settled
        except InputError as error:
            chi2, is_minimum = chain.best["chi2"], False
            remarks.append(f"The best chi2 of {name} is that of its best row. {error}")
        else:
            remarks += fit.doubts
        log_Z, share = self._log_evidence(name), self._share(name)
        if share is None and not self._flaw(name):
            remarks.append(f"The surviving share of {name} could not be measured, and counts as 1.")
        if not chain.spacetime_theory:
            remarks.append(
                f"{name} has no bands, since no theory of its was found to solve a spacetime."
            )
        entry = Entry(name, chi2, log_Z, share, chain.is_converged)
        return entry._replace(is_minimum=is_minimum, remarks=tuple(remarks))

    def _entry(self, name: str) -> Entry:
        entry, others = self._entry_alone(name), [other for other in self.chains if other != name]
        if not (peers := [other for other in others if not self._obstacle(name, other)]):
            nearest = min(others, key=lambda other: bool(self._flaw(other)))
            return entry._replace(why_not=self._obstacle(name, nearest))
        group = [each for each in self.chains if each == name or each in peers]
        best = max(group, key=lambda each: self._normalised(each).value)
        return entry._replace(log_B=self.bayes_factor(name, best), against=best)
