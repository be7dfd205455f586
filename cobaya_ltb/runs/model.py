"""The Cobaya model of an input or a run, built again so that its likelihoods can be evaluated."""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.log import NoLogging
from scipy.special import ndtri

from ..errors import InputError
from ..fitting.guide import Reading
from ..geometry import Rejection, Spacetime
from ..interface.component import declares
from ..interface.data_points import DataPoints
from ..interface.model_terms import ModelTerms
from ..numerics import Array
from ..theory import SpacetimeTheory
from .inputs import InputOrRun, updated_input
from .rebuilding import (
    PackagesPath,
    as_many_as_work,
    build_model,
    held_log,
    likelihood_names,
    reason_of,
)
from .stored import StoredRun

Values = dict[str, float]

_PATIENCE = 300  # seconds
_FLAT = ("uniform", "loguniform", "reciprocal")
# How `math`, NumPy and SciPy say that an argument is out of range. Any other error is a bug.
_OUT_OF_RANGE = (Rejection, ValueError, OverflowError, FloatingPointError)


class RebuiltModel:
    """A Cobaya model, with as many of its likelihoods as can be built.

    What is known of a nuisance parameter beforehand counts as data. So the `terms` of chi2 include
    each such 1-d prior that is not flat, and each entry of the `prior` block that involves nothing
    else. Any other entry can only forbid a point.

    Parameters
    ----------
    source
        An input, as a dictionary or a file; a run's prefix; or a chain. With a chain, each
        likelihood must still give the chi2 of the best row.
    packages_path
        Where Cobaya's data are, if the input does not say.
    only
        The likelihoods to build; by default all.
    find_start
        Gives `start` for a model that has just been built, and evaluates it there. A likelihood
        that makes it raise an error is left out.

    Attributes
    ----------
    info
        The updated input.
    names
        The likelihoods that were built. If there are none, only `info`, `lost` and `data` are set.
    lost
        For each of the others, the reason.
    model, log
        Cobaya's model, and what was logged while it was built.
    pdfs, nuisance
        The prior of each sampled parameter, and the names of those that no spacetime depends on.
    start
        Values of the sampled parameters: a chain's best row, or the middle of each `ref` or prior.
    data
        The points of each likelihood that offers them, at `start`; with a chain or `find_start`.
    undrawn
        For each likelihood whose `data_points` has failed, the reason.
    """

    def __init__(
        self,
        source: InputOrRun,
        packages_path: PackagesPath = None,
        only: Sequence[str] | None = None,
        find_start: Callable[["RebuiltModel"], Values] | None = None,
    ) -> None:
        self.source, self.info, self.packages_path = source, updated_input(source), packages_path
        self.names: list[str] = []
        self.data: dict[str, DataPoints] = {}
        self.undrawn: dict[str, str] = {}
        wanted = likelihood_names(self.info) if only is None else only
        self.options = {name: self.info["likelihood"][name] for name in wanted}
        built, lost = as_many_as_work(wanted, lambda some: copy(self)._build(some, find_start))
        vars(self).update(vars(built) if built and wanted else {})
        self.lost = lost

    def _build(
        self, names: list[str], find_start: Callable[["RebuiltModel"], Values] | None
    ) -> "RebuiltModel":
        with held_log() as self.log:
            self.model = build_model(self.info, names, self.packages_path)
        prior = self.model.prior
        self.pdfs = dict(zip(prior.params, prior.pdf, strict=True))
        self.start = dict(zip(self.pdfs, map(_middle, prior.ref_pdf, prior.pdf), strict=True))
        theories = list(self.model.theory.values())
        solvers = [theory for theory in theories if isinstance(theory, SpacetimeTheory)]
        seen = {name for theory in solvers or theories for name in theory.input_params}
        feeds = self.model.parameterization.sampled_input_dependence()
        self.nuisance = [name for name in feeds if not seen & {name, *(feeds[name] or ())}]
        self._known = [x for x in self.nuisance if self.pdfs[x].dist.name not in _FLAT]
        self._known_jointly = [
            name for name, each in prior.external.items() if {*each.params} <= {*self.nuisance}
        ]
        self.names, self._terms = names, ModelTerms(self.model, names, self._known_jointly)
        if isinstance(self.source, StoredRun):
            self.start = self.source.best
            for name, chi2 in self.evaluate(self.start)[0].items():
                if not math.isclose(chi2, self.start[f"chi2__{name}"], rel_tol=1e-5, abs_tol=1e-2):
                    raise InputError("its data have changed since the run")
        if find_start:
            self.start = find_start(self)
        self.data, self.undrawn = {}, {}
        if find_start or isinstance(self.source, StoredRun):
            self.data = {name: points for name in names if (points := self.points(name))}
        return self

    def without(self, names: Collection[str]) -> "RebuiltModel":
        """The same model, in whose `terms` the likelihoods with these `names` do not count."""
        other = copy(self)
        other.names = [name for name in self.names if name not in names]
        other._terms = ModelTerms(self.model, other.names, self._known_jointly)
        return other

    @property
    def chain(self) -> StoredRun:
        """The chain from which the model was built."""
        assert isinstance(self.source, StoredRun)
        return self.source

    @cached_property
    def theory(self) -> SpacetimeTheory:
        """The one that solves the spacetime; a chain's own, if no likelihood needs it."""
        solvers = (x for x in self.model.theory.values() if isinstance(x, SpacetimeTheory))
        return next(solvers, None) or self.chain.theory

    def can_afford(self, n_calls: int) -> bool:
        """Whether so many calls take under five minutes, as with a full Boltzmann code they do not.

        A run with spacetimes is taken to be quick, so that its results never depend on the machine.
        """
        if self.chain.spacetime_theory:
            return True
        start = time.process_time()
        self.evaluate(self.start)
        return n_calls * (time.process_time() - start) < _PATIENCE

    def evaluate(
        self, values: Mapping[str, float], spacetime: Spacetime | None = None
    ) -> tuple[Values, Values]:
        """Each chi2 and the derived parameters, at these `values` of the sampled parameters.

        A `spacetime` takes the place of the theory's own. Every error is raised.
        """
        point = [values[name] for name in self.pdfs]
        stand_in = nullcontext() if spacetime is None else self.theory.standing_in(spacetime)
        with stand_in, NoLogging(logging.CRITICAL):
            result: Any = self.model.loglikes(point, as_dict=True, cached=False)
        return {name: -2 * float(result[0][name]) for name in self.names}, dict(result[1])

    def terms(self, values: Mapping[str, float], by_points: Collection[str] = ()) -> Reading | None:
        """The terms of chi2 at these `values` of the sampled parameters; None if it is infinite.

        That includes a ValueError or an overflow in a component, which Cobaya's samplers also take
        for zero likelihood. Any other error is raised. The likelihoods in `by_points` give the
        residuals of their points, and not their own, which may be compressed.
        """
        try:
            with NoLogging(logging.CRITICAL), np.errstate(all="ignore"):
                return self._finite_terms(values, by_points)
        except InputError:
            raise
        except _OUT_OF_RANGE:
            return None

    def _finite_terms(
        self, values: Mapping[str, float], by_points: Collection[str]
    ) -> Reading | None:
        if (read := self._terms.read([values[name] for name in self.pdfs], np.zeros(0))) is None:
            return None
        half_chi2s, found = read.half_chi2s, read.own | read.of_points
        for name in read.own.keys() & by_points:
            if points := self.points(name):
                found[name] = points.residuals()
        residuals = {name: found[name] for name in self.names if name in found}
        for name in self._known:  # in units of a normal prior's deviation
            pull = float(ndtri(self.pdfs[name].cdf(values[name])))
            half_chi2s[f"the prior of {name}"] = pull**2 / 2
            residuals[f"the prior of {name}"] = np.array([pull])
        return read._replace(own=residuals, of_points={}) if math.isfinite(read.chi2) else None

    def points(self, name: str) -> DataPoints | None:
        """Those of the likelihood `name`, with its prediction at the point last evaluated.

        None if it offers none, or if its method has failed: `undrawn` then has the reason.
        """
        try:
            if name in self.undrawn or (method := self._terms.points_method(name)) is None:
                return None
            points = method(**self.model.likelihood[name].current_state["params"])
            if not isinstance(points, DataPoints):
                raise InputError("its method data_points must return a cobaya_ltb.DataPoints.")
            if not np.isfinite(points.prediction).all():
                raise InputError("its method data_points gave a prediction that is not finite.")
            if (first := self.data.get(name)) is None:
                points.whiten(points.value)  # which checks a covariance
            elif len(points.value) != len(first.value):
                raise InputError("its method data_points must give the same points at every call.")
        except Exception as error:  # a fault in what is only drawn must not cost the results
            self.undrawn[name] = reason_of(error)
            self.data.pop(name, None)
            return None
        return points

    def known_by_points(self, names: Iterable[str]) -> list[str]:
        """Of these `names` of likelihoods with points, those whose residuals can be theirs."""
        return [
            name
            for name in names
            if name not in self._terms.own
            or declares(self.model.likelihood[name], "_points_give_logp", "logp", "data_points")
        ]

    def predictions(self) -> dict[str, Array]:
        """Those of each likelihood that offers its points, at the point last evaluated."""
        return {name: points.prediction for name in self.names if (points := self.points(name))}


def _middle(reference: Any, pdf: Any) -> float:
    middle = reference.median() if hasattr(reference, "median") else reference
    return float(pdf.median() if middle is None or np.isnan(middle) else middle)
