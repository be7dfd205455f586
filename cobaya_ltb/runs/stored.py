"""A run's chain and updated input, as they are stored."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.log import LoggedError, NoLogging
from cobaya.output import OutputReadOnly
from cobaya.parameterization import Parameterization
from cobaya.prior import Prior
from cobaya.yaml import InputSyntaxError, yaml_load

from ..errors import InputError, number
from ..interface.derived_inputs import is_derived
from ..interface.protocols import Hierarchical
from ..interface.run_files import CHAINS, RunFiles
from ..mcmc import convergence
from ..mcmc.convergence import ConvergenceCheck
from ..mcmc.diagnostics import kish_size, resample
from ..mcmc.evidence import Evidence
from ..mcmc.modes.separation import Mode, modes_of
from ..numerics import Array
from ..sampler.reports import read_evidence
from ..sampler.storage import complete_lines, parameter_columns, parse_chain
from ..theory import SpacetimeTheory
from ..workarounds.post_burn_in import has_burn_in
from .nested import is_nested, read_nested_evidence, why_unfinished
from .rebuilding import build_components, with_stored_options

_MCMC_BURN_IN = 0.3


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


class StoredRun:
    """The rows of a run and its updated input. `analysis.Chain` extends it, and documents both."""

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
                "start-up, correct the input and run it again with -f."
            )
        self.rows = np.concatenate(self.parts)
        self.weights = self.rows[:, 0]
        self.spacetime_theory = _theory_of(info)
        self.parameterization = Parameterization(info["params"], ignore_unused_sampled=True)
        self.sampled = list(self.parameterization.sampled_params())
        with NoLogging(logging.WARNING):  # the run has said that external priors are not normalised
            self._prior = Prior(self.parameterization, info.get("prior"))
        self.unfinished = None
        if self.is_nested:
            self.unfinished = why_unfinished(info, self.weights, self.column("chi2"))
        if self.unfinished:
            self.evidence = Evidence(None, None, None, None, self.unfinished)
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

    def column(self, name: str) -> Array:
        """The values of the column with this `name`, one for each of `rows`."""
        return self.rows[:, self.columns.index(name)]

    @property
    def theory(self) -> SpacetimeTheory:
        """The run's theory, built again. Raises `InputError` if none of ours is among its own."""
        if self.spacetime_theory is None:
            names = ", ".join(self.info.get("theory") or ["it has none"])
            raise InputError(
                "This chain has no spacetimes to rebuild, as a report needs: none of its theories "
                f"({names}) extends cobaya_ltb.SpacetimeTheory. Plot it with GetDist, or set it "
                "beside another run with `cobaya-ltb compare`. If the theory is your own, work in "
                "the folder from which the run was started, so that it can be imported."
            )
        return self.spacetime_theory

    @property
    def best(self) -> dict[str, float]:
        """The row of least total chi2, by column name."""
        row = self.rows[self.column("chi2").argmin()]
        return dict(zip(self.columns, row.tolist(), strict=True))

    @property
    def has_one_bang(self) -> bool:
        """Whether all shells leave the big bang at one time in the run's theory."""
        return bool(self.theory.simultaneous_bang)

    @property
    def is_converged(self) -> bool:
        """Whether it is long enough to quote, or, for a nested sampler, whether it has finished."""
        return not self.unfinished if self.is_nested else is_trusted(self.convergence())

    @property
    def hyperparameters(self) -> set[str]:
        """The names of its theory's amplitudes and lengths, whether or not they are sampled."""
        theory = self.spacetime_theory
        return set(theory.hyperparameter_names) if isinstance(theory, Hierarchical) else set()

    def is_solved(self, name: str) -> bool:
        """Whether the column `name` is one that our theory derives from its spacetime."""
        theory = self.spacetime_theory
        return theory is not None and name in theory.params and name not in self.sampled

    def modes(self) -> list[Mode]:
        """The separate modes of the posterior, heaviest first. Usually there is one.

        Each has its `weight`, that weight's `error`, and a mask of its `rows`. The latents of free
        functions are not looked at.
        """
        return self._modes

    @cached_property
    def _modes(self) -> list[Mode]:
        theory, entries = self.spacetime_theory, self.parameterization.sampled_params_info()
        latents = theory.latent_names if isinstance(theory, Hierarchical) else []
        columns = [
            (self.column(name), pdf, bool(entries[name].get("periodic")))
            for name, pdf in self.pdfs.items()
            if name not in latents
        ]
        return modes_of(columns, self.weights)

    def convergence(self) -> ConvergenceCheck:
        """Split R-1, R-hat and the effective sample size, as `PCN` finds them at its last check.

        The size is the least of any parameter, derived ones too, in its mean, bulk or tails.
        Nested samples are independent: they have no R-1, and Kish's size, (sum w)^2 / sum w^2.
        """
        return self._convergence

    @cached_property
    def _convergence(self) -> ConvergenceCheck:
        if self.is_nested:
            size = kish_size(self.weights)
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


def read_run(root: str | os.PathLike[str], burn_in: float | None) -> tuple[Any, ...]:
    """The arguments of `StoredRun` for the prefix `root`, less the fraction `burn_in` of rows."""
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
    return info, columns, parts, burn_in, found, nested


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
