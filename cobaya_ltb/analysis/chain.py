"""A stored chain, and the spacetimes that its rows stand for."""

import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from cobaya.log import LoggedError, NoLogging
from cobaya.output import OutputReadOnly
from cobaya.parameterization import Parameterization
from cobaya.prior import Prior
from cobaya.yaml import InputSyntaxError, yaml_load

from ..errors import InputError, number, whole
from ..geometry import Rejection, Spacetime
from ..interface.derived_inputs import is_derived
from ..interface.protocols import Hierarchical
from ..interface.run_files import CHAINS, RunFiles
from ..mcmc import convergence
from ..mcmc.convergence import ConvergenceCheck
from ..mcmc.evidence import Evidence
from ..numerics import Array
from ..sampler.pcn import PCN
from ..sampler.reports import read_evidence
from ..sampler.storage import complete_lines, parameter_columns, parse_chain
from ..theory import SpacetimeTheory
from ..workarounds.post_burn_in import has_burn_in
from .ensemble import Ensemble, ProgressBar, Samples, at_most, quietly, resample
from .nested import is_nested, nested_evidence, read_nested_evidence
from .rebuilding import PackagesPath, build_components, with_present_options, with_stored_options

if TYPE_CHECKING:
    from .best_fit import Fit

_MCMC_BURN_IN = 0.3
_REPRODUCTION = 2e-5  # rows are rounded to 8 digits, and the age can amplify that


def _reproduces(value: float, stored: float) -> bool:
    close = abs(value - stored) <= _REPRODUCTION * (1 + abs(stored))
    return close or (math.isnan(value) and math.isnan(stored))


def _theory_of(info: Mapping[str, Any]) -> SpacetimeTheory | None:
    try:
        with NoLogging(logging.CRITICAL):
            theories = list(build_components(info.get("theory"), "theory", SpacetimeTheory))
    except (LoggedError, ImportError):  # as for a python_path that is not there
        return None
    if len(theories) > 1:
        names = ", ".join(name for name, _, _ in theories)
        raise InputError(f"A chain may have just one theory with a spacetime, but it has {names}.")
    return next((cls(options, name=name) for name, cls, options in theories), None)


def is_trusted(state: convergence.ConvergenceCheck) -> bool:
    """Whether a chain in this `state` is long enough for its numbers to be quoted."""
    return state.Rminus1 < 0.1 and state.ess > 200


class Chain:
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

    def __init__(
        self,
        info: Mapping[str, Any],
        columns: Sequence[str],
        parts: Sequence[Array],
        burn_in: float = 0,
        evidence: Evidence | None = None,
        nested: bool | None = None,
    ) -> None:
        self.is_nested = is_nested(info) if nested is None else nested
        burn_in = 0 if self.is_nested else burn_in  # its rows are in order of likelihood
        self.evidence = evidence or Evidence(None, None, None, None, "none came with the chain")
        self.info, self.columns, self.burn_in = info, list(columns), burn_in
        self.parts = [rows[int(burn_in * len(rows)) :] for rows in parts if len(rows)]
        if not self.parts:
            raise InputError(
                "The chain has no rows yet. Let the run go on, or resume it. If it failed at "
                "start-up, mend the input and run it again with -f."
            )
        self.rows = np.concatenate(self.parts)
        self.weights = self.rows[:, 0]
        self.spacetime_theory = _theory_of(info)
        self.parameterization = Parameterization(info["params"], ignore_unused_sampled=True)
        self.sampled = list(self.parameterization.sampled_params())
        with NoLogging(logging.WARNING):  # the run has said that external priors are not normalised
            self._prior = Prior(self.parameterization, info.get("prior"))
        self.pdfs = dict(zip(self.sampled, self._prior.pdf, strict=True))
        inputs = self.parameterization.input_params()
        missing = [name for name in self.sampled if name not in self.columns]
        declared = self.spacetime_theory.params if self.spacetime_theory else {}
        missing += [p for p, x in declared.items() if not is_derived(x) and p not in inputs]
        if missing:
            raise InputError(
                f"The chain does not match its updated YAML: it has no '{missing[0]}'. "
                "Restore the files that the run wrote."
            )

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
        return Samples(np.ma.masked_invalid(self.rows[:, self.columns.index(name)]), self.weights)

    @property
    def theory(self) -> SpacetimeTheory:
        """The run's theory, built again. Raises `InputError` if none of ours is among its own."""
        if self.spacetime_theory is None:
            names = ", ".join(self.info.get("theory") or ["it has none"])
            raise InputError(
                "This chain has no spacetimes to rebuild, as a report needs: no theory of its "
                f"({names}) extends cobaya_ltb.SpacetimeTheory. Plot it with GetDist, or set it "
                "beside another run with `cobaya-ltb compare`. If the theory is your own, work in "
                "the folder from which the run was started, so that it can be imported."
            )
        return self.spacetime_theory

    @property
    def best(self) -> dict[str, float]:
        """The row of least total chi2, by column name."""
        row = self.rows[self.rows[:, self.columns.index("chi2")].argmin()]
        return dict(zip(self.columns, row.tolist(), strict=True))

    @property
    def has_one_bang(self) -> bool:
        """Whether all shells leave the big bang at one time in the run's theory."""
        return bool(self.theory.simultaneous_bang)

    def best_fit(self, packages_path: PackagesPath = None) -> "Fit":
        """The true minimum of chi2, within the ranges of the run's priors and its rejections.

        The search starts from the best row. A normal prior's range is 5 sigma, but the prior of a
        nuisance parameter counts as data. See "Best fits" in docs/verdict.md.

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
        from .best_fit import best_of_model  # which itself needs this class
        from .run_model import RunModel

        return best_of_model(RunModel(self, packages_path))

    def inputs(self, row: Array) -> dict[str, float]:
        """All input parameters at a `row` of `rows`, by name, the fixed ones included."""
        named = dict(zip(self.columns, row.tolist(), strict=True))
        return dict(self.parameterization.to_input([named[name] for name in self.sampled]))

    def posterior(self, n_samples: int = 2000, progress: ProgressBar = quietly) -> Ensemble:
        """The spacetimes that the rows stand for, each checked against its stored columns.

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
            spacetime = self.theory.spacetime(self.inputs(row))
        except Rejection as rejection:
            problem = f"a row is now rejected as {rejection.reason.name}"
        else:
            derived = self.theory.derived(spacetime)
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
            Of the draws.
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

    @property
    def is_converged(self) -> bool:
        """Whether it is long enough to quote. A nested sampler writes its rows only once it is."""
        return self.is_nested or is_trusted(self.convergence())

    @property
    def hyperparameters(self) -> set[str]:
        """The names of its theory's amplitudes and lengths, whether or not they are sampled."""
        theory = self.spacetime_theory
        return set(theory.hyperparameter_names) if isinstance(theory, Hierarchical) else set()

    def is_solved(self, name: str) -> bool:
        """Whether the column `name` is one that our theory derives from its spacetime."""
        theory = self.spacetime_theory
        return theory is not None and name in theory.params and name not in self.sampled

    def convergence(self) -> ConvergenceCheck:
        """Split R-1, R-hat and the effective sample size, as `PCN` finds them at its last check.

        The size is the least of any parameter, derived ones too, in its mean, bulk or tails.
        Nested samples are independent: they have no R-1, and Kish's size, (sum w)^2 / sum w^2.
        """
        return self._convergence

    @cached_property
    def _convergence(self) -> ConvergenceCheck:
        if self.is_nested:
            size = float(self.weights.sum() ** 2 / (self.weights @ self.weights))
            return convergence.ConvergenceCheck(len(self.rows), "", math.nan, math.nan, size, "")
        others = parameter_columns(self.columns) if "minuslogprior" in self.columns else []
        names = list(dict.fromkeys([*self.sampled, *others]))
        indices, chains = [self.columns.index(name) for name in names], []
        is_solved = list(map(self.is_solved, names))
        for rows in self.parts:
            weights = rows[:, 0] if not (rows[:, 0] % 1).any() else resample(rows[:, 0], len(rows))
            chains.append((weights, convergence.without_rounding(rows[:, indices], is_solved)))
        summaries = [convergence.summarise(*x, len(self.sampled), len(chains)) for x in chains]
        state = convergence.judge(summaries, names, "")
        if not math.isfinite(state.Rminus1):
            return state
        ranked = convergence.rank_diagnostics(chains, range(len(names)))
        return convergence.with_rank_diagnostics(state, ranked, names)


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
    output = OutputReadOnly(os.fspath(root))
    files = RunFiles(output.folder, output.prefix)
    info = with_stored_options(_updated_info(output, files), files)
    tables = [parse_chain(complete_lines(path), path) for path in files.find(CHAINS)]
    tables = [table for table in tables if len(table[1])]
    if any(columns != tables[0][0] for columns, _ in tables):
        raise InputError(f"The chain files of {root} have different columns. Remove the stray one.")
    parts = [rows for _, rows in tables]
    sampler = next(iter((info.get("sampler") or {}).values()), None) or {}
    if parts and (temperature := sampler.get("temperature") or 1) != 1:
        best = min(rows[:, 1].min() for rows in parts)
        for rows in parts:
            rows[:, 0] *= np.exp((1 - temperature) * (rows[:, 1] - best))
    if burn_in is None:
        burn_in = _MCMC_BURN_IN if has_burn_in(info, files) else 0.0
    columns, burn_in = tables[0][0] if tables else [], number("burn-in", burn_in, 0, 0.99)
    nested = is_nested(info, files)
    found = read_nested_evidence(files) if nested else read_evidence(files, "min_ess" in sampler)
    return Chain(info, columns, parts, burn_in, found, nested)


def _updated_info(output: OutputReadOnly, files: RunFiles) -> dict[str, Any]:
    if not os.path.isfile(output.file_updated):
        # Under -f, Cobaya deletes it even if the run then fails before any plugin is loaded.
        if (saved := files.own_checkpoint()) and "file_updated" in saved:
            return yaml_load(saved["file_updated"].tobytes().decode())
        raise InputError(f"There is no {output.file_updated}. Give the 'output' prefix of a run.")
    try:
        info = output.reload_updated_info()
    except InputSyntaxError:
        info = None
    if not isinstance(info, dict) or "params" not in info:
        raise InputError(f"{output.file_updated} is damaged. Delete it, and resume the run.")
    return info
