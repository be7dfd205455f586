"""The sampler as a Cobaya component."""

import math
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pandas as pd
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.log import LoggedError
from cobaya.output import Output
from cobaya.sampler import Sampler
from cobaya.typing import empty_dict
from threadpoolctl import threadpool_limits

from ..errors import InputError, choice, number, whole
from ..interface.component import logged_errors
from ..interface.protocols import Approximates
from ..interface.run_files import CHAINS, REPORTS, STATES, RunFiles
from ..mcmc import evidence
from ..mcmc.convergence import ConvergenceCheck, Summary, without_rounding
from ..mcmc.evidence import Evidence
from ..mcmc.modes.separation import Mode, modes_of
from ..mcmc.walker import Stuck, Walker
from ..mcmc.warm_up import warm_up_round
from ..numerics import Array
from ..version import FORMAT_VERSION, __version__
from ..workarounds import host_run, repaired_input, staged_output
from . import checkpoint, identity, reports, resume, start, stopping
from .monitor import Monitor, few_repeats
from .storage import ChainStore, parameter_columns, refuse_unreadable
from .target import ModelTarget

_BLOCK = 50  # steps between looks at the clock and at the other ranks
_FIRST_CHECK = 1000  # steps
_SEARCH_PER_PARAMETER, _SEARCH_IF_SLOW = 500, 200  # calls
_SLOW = 10  # calls a second, by a component's option `speed`
_PILOT_SAMPLES, _PILOT_STEPS = 100, (500, 5000)  # effective ones; and the fewest and most steps


def _refuse_unconnected_ranks() -> None:
    """Under a launcher but without MPI, each process would write over the same chain."""
    launched = max(int(os.environ.get(name) or 1) for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE"))
    if launched > mpi.size() == 1 and not host_run.mpi_is_switched_off():
        raise InputError(
            f"This is one of {launched} launched processes, but MPI does not connect them. Install "
            "mpi4py for the launcher's MPI; or, for separate runs, set COBAYA_NOMPI=1."
        )


class PCN(Sampler):
    """Preconditioned Crank-Nicolson MCMC (Cotter et al. 2013) about a fit to the posterior.

    It needs no tuning, and its efficiency does not fall as unconstrained parameters are added. It
    writes no burn-in, measures the evidence as it goes, and resumes exactly after a kill. Name it
    as `cobaya_ltb.PCN` in an input's `sampler` block; `cobaya.run` then returns it. The method is
    in docs/statistics.md, "The sampler", and the output in docs/running.md.

    Parameters
    ----------
    Rminus1_stop, min_ess, Rhat_stop
        Stop once R-1 of the means is below the first, every parameter has `min_ess` effective
        samples over all chains, and its rank-normalised R-hat is below the last.
    max_samples
        Stop in any case at this many rows in each chain.
    reference
        The distribution that guides the steps: "fitted", or the paper's far slower "prior".
    beta
        The step size, above 0 and up to 1; "auto" tunes it during warm-up.
    search_calls
        The calls to spend on the search for other modes; "auto" suits the model, and 0 skips it.
    max_warmup
        The most steps of warm-up, summed over the chains.
    max_tries
        Give up after this many rejections in a row, or tries for a starting point.
    output_every
        Seconds between writes of the chain and its checkpoint.
    seed
        A whole number makes the run reproducible.

    Attributes
    ----------
    converged
        Whether the stopping rule was met, with no sign of a missed mode.
    evidence
        ln Z and the prior's surviving share, as a `mcmc.evidence.Evidence`.
    target, walker
        The posterior as the chain sees it, and this process's chain.
    n_warmup_calls, sampling_seconds
        After `run`: the calls of the model before sampling began, and the time since then.
    """

    Rminus1_stop: float
    min_ess: float
    Rhat_stop: float
    max_samples: float
    reference: str
    beta: float | str
    search_calls: int | str
    max_warmup: int
    max_tries: int
    output_every: float
    sampler_type: str

    # The options that Cobaya lets change at a resume.
    _at_resume_prefer_new = [  # noqa: RUF012
        "version",
        "Rminus1_stop",
        "min_ess",
        "Rhat_stop",
        "max_samples",
        "search_calls",
        "max_warmup",
        "max_tries",
        "output_every",
        "seed",
        "supports_periodic_params",
    ]

    @classmethod
    def output_files_regexps(
        cls, output: Output, info: Any = None, minimal: bool = False
    ) -> list[tuple[re.Pattern[str], None]]:
        """Tell Cobaya which files belong to a run, so that it can find or delete them.

        Parameters
        ----------
        output
            Cobaya's output, which gives the folder and the prefix.
        info
            The sampler's options, which make no difference.
        minimal
            Whether to list only the chains and checkpoints, which show that a run exists.

        Returns
        -------
        Pairs of a pattern and None, which stands for the output's folder.
        """
        endings = [CHAINS, STATES]
        if not minimal:
            endings += REPORTS
            endings += [ending + r"\.tmp" for ending in endings]
        files = RunFiles(output.folder, output.prefix)
        return [(files.pattern(ending), None) for ending in endings]

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        """Cobaya's first call in a run, which is used to protect an existing chain's files.

        Parameters
        ----------
        defaults
            The options in PCN.yaml.
        input_options
            Those that the user gave.

        Returns
        -------
        The defaults, unchanged.
        """
        with repaired_input(cls, defaults, input_options):
            return defaults

    @classmethod
    def check_force_resume(cls, output: Output, info: Any = None) -> None:
        """Act on -f and -r as any sampler does, unless ranks were launched without MPI.

        Parameters
        ----------
        output
            Cobaya's output.
        info
            The sampler's options.
        """
        if output and mpi.is_main_process():
            with logged_errors(output.log):
                _refuse_unconnected_ranks()
            if output.is_resuming():
                reports.drop_cut_off_status(staged_output.real_files(output))
        super().check_force_resume(output, info)

    @classmethod
    def _get_desc(cls, info: Any = None) -> str:
        """What cobaya-bib prints, which would otherwise be the whole docstring."""
        return "Preconditioned Crank-Nicolson MCMC (Cotter et al. 2013) about a fitted reference."

    def commit_output(self) -> None:
        """Let this run's files replace any that it overwrites. `run` calls it after its start."""
        staged_output.commit(self.output)

    def set_checkpoint_info(self, checkpoint_info: Any) -> None:
        """Ignore the .checkpoint file, a summary: each chain resumes from its own .state file."""

    def get_version(self) -> str:
        """The version of cobaya_ltb, which Cobaya records in the updated input."""
        return __version__

    def initialize(self) -> None:
        """Check the options and any run that is resumed. Nothing is written before `run`."""
        with logged_errors(self.log):
            self._check_options()
            self.target = ModelTarget(self.model)
            self._files = staged_output.real_files(self.output) if self.output else None
            path = self._files.path(f"{mpi.rank() + 1}.txt") if self._files else None
            self._store = ChainStore(self.target.columns, path)
            self._saved: dict[str, Any] | None = None
            if self._files and not self.output.is_resuming():
                refuse_unreadable([*self.model.likelihood, *self.model.prior.external])
            if self._files and self.output.is_resuming():
                old_info = self.output.get_updated_info(use_cache=True) or {}
                identity.check_same_formulae(old_info, self.model.info())
                self._saved = resume.checked_checkpoint(self._files, self.target, self._store)
        self._approximations = [x for x in self.model.components if isinstance(x, Approximates)]
        for component in self._approximations:
            component.extrapolate()  # `run` checks that the posterior is not out there
        self.converged = False
        self.evidence = Evidence(None, None, None, None, "the sampler has not run")
        self._history: list[ConvergenceCheck] = []
        self._next_check = _FIRST_CHECK
        self._identity: dict[str, Any] = {}  # what each checkpoint keeps to check a resume by

    def _check_options(self) -> None:
        if not self.model.prior.d():
            raise InputError("Nothing to sample. Give a parameter a prior, or use 'evaluate'.")
        self._fitted = choice("reference", self.reference, ("fitted", "prior")) == "fitted"
        self._beta = None if self.beta == "auto" else number("beta", self.beta, 1e-9, 1)
        for name in ("Rminus1_stop", "min_ess", "max_samples", "output_every"):
            if getattr(self, name) != math.inf:
                number(name, getattr(self, name), 1 if name == "max_samples" else 0)
        if self.Rhat_stop != math.inf:
            number("Rhat_stop", self.Rhat_stop, 1.000001)
        self._rule = stopping.Rule(self.Rminus1_stop, self.min_ess, self.Rhat_stop)
        if self.search_calls != "auto":
            whole("search_calls", self.search_calls, 0)
        self.max_warmup = whole("max_warmup", self.max_warmup, 1)
        self.max_tries = whole("max_tries", self.max_tries, 1)

    @contextmanager
    def _explained_failures(self) -> Iterator[None]:
        try:
            with logged_errors(self.log):
                yield
        except Stuck:
            raise self._gave_up(
                f"The chain is stuck: {self.max_tries} rejections in a row"
            ) from None
        except start.NoStart:
            raise self._gave_up(
                f"Found no valid starting point in {self.max_tries} tries"
            ) from None
        except OSError as error:
            raise LoggedError(
                self.log,
                "Cannot write the output (%s). The rows so far are safe: free some disk space or "
                "correct the permissions, then resume with -r.",
                error,
            ) from None
        except Exception as error:
            # Cobaya would log it only as it aborts the job, and the launcher may drop that output.
            told = isinstance(error, (LoggedError, mpi.OtherProcessError))
            if mpi.more_than_one_process() and not told:
                self.log.exception("This process has failed:")
            raise

    def _gave_up(self, problem: str) -> LoggedError:
        causes = self.target.rejection_report() or [
            "no point was forbidden, so the steps are too long: set 'beta: auto', "
            "raise 'max_warmup', or raise 'max_tries'"
        ]
        return LoggedError(self.log, "%s. Rejections:\n  %s", problem, "\n  ".join(causes))

    def run(self) -> None:
        """Fit the reference, warm up, and sample until the stopping rule or `max_samples` is met.

        A resumed run goes on from its checkpoint. See docs/statistics.md, "The sampler".
        """
        # Ranks share a node's cores, and the matrices here are too small to gain from threads.
        threads = threadpool_limits(1) if mpi.more_than_one_process() else nullcontext()
        self._monitor = Monitor(self.target, self.mpi_info, self.mpi_warning)
        with threads, few_repeats(self.model.likelihood.values()), self._explained_failures():
            self._prepare()
            while self._approximations and not any(mpi.allgather(self._store.n_rows)):
                if not self._model_has_moved():
                    break
                self._prepare()
            self.n_warmup_calls, started = self.target.n_calls, time.perf_counter()
            self._sample()
            self.sampling_seconds = time.perf_counter() - started
            for component in self._approximations:
                rows = self._store.rows
                component.confirm(rows[:, 2 : 2 + len(self.target.names)], rows[:, 0])
        if self.walker.tuning.reference.mixture.weights.size and len(modes := self.modes()) > 1:
            rows, target = np.vstack(mpi.allgather(self._store.rows)), self.target
            self.mpi_info("%s", reports.modes_text(modes, rows, target.names, target.latents))
        say = self.mpi_warning if self.evidence.doubt else self.mpi_info
        say("%s", reports.evidence_line(self.evidence))
        for line in self.target.rejection_report(only_nan=True):
            self.log.warning("Taken as rejections: %s", line)

    def _prepare(self) -> None:
        """All that comes before sampling."""
        self.walker = self._start()
        if self._files:
            self.commit_output()
            self._identity = {"fingerprint": identity.fingerprint(self.model)}
            if mpi.is_main_process():
                self._identity |= self._files.record() | self._spot_checks()
        while not self.walker.tuning.frozen:
            self._warm_up()

    def _model_has_moved(self) -> bool:
        """Show a short pilot chain to the components that approximate. Say if any has changed."""
        walker = self.walker
        steps = np.clip(_PILOT_SAMPLES / (walker.tuning.efficiency or 1), *_PILOT_STEPS)
        pilot = [*walker.advance(math.ceil(steps / mpi.size())), walker.point]
        points = np.array([point.record.values for point in pilot])
        weights = np.array([point.weight for point in pilot[:-1]] + [walker.weight], dtype=float)
        walker.weight = 1
        moved = [component.follow(points, weights) for component in self._approximations]
        if any(moved):
            self._saved = None
            if self._files:  # its checkpoint belongs to the model as it was
                self._files.path(f"{mpi.rank() + 1}.state").unlink(missing_ok=True)
        return any(moved)

    def _start(self) -> Walker:
        """Reopen any stored chain, and set the walker going."""
        saved, target = self._saved, self.target
        self._monitor.begin("Preparing the proposal", lambda: target.n_calls, self._least_steps())
        exact = self._store.reopen(saved) if self.output and self.output.is_resuming() else False
        if self._store.n_rows and not exact:
            self.log.warning("The checkpoint is missing or out of step. Every whole row is kept.")
        if target.periodic and saved is not None and "turns" not in saved:
            self.mpi_warning(
                "Periodic parameters do not wrap in this older chain. Start a new run to have that."
            )
        if saved is None:
            self._monitor.say(f"Warm-up: finding the peak in {len(target.names)} parameters.")
        elif exact:
            self._next_check = saved["next_check"]
            self._history = [ConvergenceCheck(*line) for line in saved["history"]]
        if resume.ridge_correction_is_stale(saved, target):
            self.mpi_warning("Rounding differs from where this run began, so it warms up again.")
            saved, exact = None, False
        options = start.Options(
            self._fitted, self._beta, self.max_tries, self._search_budget(), self._monitor.say
        )
        return start.make_walker(target, self.random_state, options, self._store, saved, exact)

    def _search_budget(self) -> int:
        if self.search_calls != "auto":
            return int(self.search_calls)
        if any(0 < (each.speed or 0) < _SLOW for each in self.model.components):
            return _SEARCH_IF_SLOW
        return _SEARCH_PER_PARAMETER * int(
            np.clip(len(self.target.names) - len(self.target.latents), 1, 12)
        )

    def _least_steps(self) -> float:
        """The fewest steps in which this chain could finish."""
        return min(self.min_ess / mpi.size(), self.max_samples)

    def _spot_checks(self) -> dict[str, Any]:
        kept = checkpoint.spot_checks_in(self._saved)
        return checkpoint.to_stored(kept or identity.make_spot_checks(self.target, self.walker.u))

    def _warm_up(self) -> None:
        """One round, after a checkpoint."""
        walker = self.walker
        self._save([])
        needed = self._least_steps() / (walker.tuning.efficiency or 1)
        proposed, forbidden = walker.n_proposals, walker.n_forbidden
        self._monitor.begin("Warm-up", lambda: walker.n_proposals, needed)
        worst = warm_up_round(walker, self._beta is None, self.max_warmup, mpi.allgather)
        share = (walker.n_forbidden - forbidden) / (walker.n_proposals - proposed)
        self._monitor.after_round(walker.tuning, share, self.target.names[worst])
        if walker.tuning.frozen:
            walker.weight = 1

    def _sample(self) -> None:
        """Step, save and check until the run is over."""
        walker, store = self.walker, self._store
        tally = walker.tally = start.make_tally(walker, self._saved)
        earlier = store.n_steps + walker.weight - tally.n_steps
        goal = max(self._next_check, self._least_steps() / (walker.tuning.efficiency or 1))
        self._monitor.begin("Sampling", lambda: earlier + tally.n_steps, goal)
        self._save([])
        while True:
            blocks: list[Array] = []
            steps, saved_at = store.n_steps + walker.weight, time.monotonic()
            rows_left = self._rows_left()
            while steps < self._next_check and rows_left > 0:
                # A step adds at most one row, so this cannot pass max_samples.
                n_steps = int(min(_BLOCK, rows_left, self._next_check - steps))
                points = [(point.weight, point.record) for point in walker.advance(n_steps)]
                blocks.append(self.target.rows(points))
                steps, rows_left = steps + n_steps, rows_left - len(points)
                mpi.check_errors()
                if time.monotonic() - saved_at > self.output_every:
                    self._save(blocks)
                    blocks, saved_at = [], time.monotonic()
            self._save(blocks)
            if self._check():
                return

    def _rows_left(self) -> float:
        return np.ceil(self.max_samples) - self._store.n_rows

    def _save(self, blocks: list[Array]) -> None:
        state = {}
        if self.output:
            state = checkpoint.snapshot(self.walker, self.target) | self._identity
            state.update(next_check=self._next_check, history=self._history)
        self._store.commit(np.vstack([self.target.rows([]), *blocks]), state)
        if self._files:  # a second run with -f deletes them before it is refused
            self._files.restore(self._identity)

    def _check(self) -> bool:
        """Judge all chains together and report. Return whether to stop."""
        walker, target, names = self.walker, self.target, parameter_columns(self.target.columns)
        current = target.rows([(walker.weight, walker.point.record)])
        # The columns are the weight, -ln posterior, and then the parameters.
        rows = np.vstack([part[:, : 2 + len(names)] for part in (self._store.rows, current)])
        all_are_full = all(mpi.allgather(self._rows_left() <= 0))
        planned, tallies = max(mpi.allgather(self._next_check)), mpi.allgather(walker.tally)
        values = without_rounding(rows[:, 2:], [name in target.solved for name in names])
        now, summaries = stopping.judge(
            self._rule, rows[:, 0], values, names, len(target.names), all_are_full
        )
        self.evidence = evidence.estimate(tallies, stopping.has_mixed(now))
        finished = self._rule.is_met(now)
        self.converged = finished and not self.evidence.missed_mode
        self._history = [*(line for line in self._history if line.N < now.N), now]
        # Checks are spaced geometrically, so that their cost per step does not grow.
        growth = round(1.1 * min(self._rule.shortfall(now), 2), 1)
        self._next_check = int(planned * min(2, max(1.2, growth)))
        self._report(now, summaries, finished or all_are_full)
        return finished or all_are_full

    def _report(self, now: ConvergenceCheck, summaries: Sequence[Summary], last: bool) -> None:
        """Write a check to the log and the files. `last` is whether the run ends with it."""
        n_steps, walker = sum(summary.n_steps for summary in summaries), self.walker
        most = self.max_samples / max(now.acceptance_rate, 1e-9)
        needed = n_steps / mpi.size() * self._rule.smoothed_shortfall(self._history)
        self._monitor.expect(min(stopping.expected_end(needed, self._next_check), most))
        self._monitor.after_check(now, last)
        if self._files and mpi.is_main_process():
            status = {"converged": bool(self.converged), "Rminus1_last": now.Rminus1}
            status.update(ess=now.ess, mpi_size=mpi.size(), format_version=FORMAT_VERSION)
            reports.write_all(
                self._files,
                status={self.get_name(): status},
                history=self._history,
                evidence=self.evidence,
                summaries=summaries,
                names=self.target.names,
            )
        if self.converged:
            self.mpi_info("The run has converged.")
        elif self.evidence.missed_mode and last:
            self.mpi_warning("Stopped without convergence: the chain has missed a mode.")
        elif last:
            self.mpi_warning("Stopped at max_samples, before convergence. Raise it and resume.")
        elif now.ess:
            forbidden = walker.n_forbidden / max(walker.n_proposals, 1)
            self._monitor.diagnose(forbidden, now.ess / n_steps, now.worst)

    def modes(self) -> list[Mode]:
        """The separate modes of all chains together. All MPI processes must make this call."""
        rows, target = np.vstack(mpi.allgather(self._store.rows)), self.target
        kept = np.delete(np.arange(len(target.names)), target.latents).tolist()
        pdfs, periodic = self.model.prior.pdf, target.periodic
        return modes_of([(rows[:, 2 + i], pdfs[i], i in periodic) for i in kept], rows[:, 0])

    @property
    def logZ(self) -> float | None:
        """ln of the evidence over the 1-d priors; None if it cannot be trusted.

        `evidence.doubt` then says why. See docs/statistics.md, "The evidence".
        """
        return self.evidence.logZ

    @property
    def logZstd(self) -> float | None:
        """The standard error of `logZ`; None if `logZ` is None."""
        return self.evidence.logZstd

    @property
    def progress(self) -> pd.DataFrame:
        """One row for each convergence check, with the columns of `ConvergenceCheck`."""
        return pd.DataFrame(self._history, columns=ConvergenceCheck._fields)

    @property
    def collection(self) -> SampleCollection:
        """A copy of this process's chain, as Cobaya's `SampleCollection`."""
        return self._as_collection(self._store.rows)

    def _as_collection(self, rows: Any) -> SampleCollection:
        collection = SampleCollection(self.model, name=str(mpi.rank() + 1), sample_type="mcmc")
        # `add` takes one row at a time, and each would cost as much as a step.
        collection.data[self.target.columns] = pd.DataFrame(rows, columns=self.target.columns)
        return collection

    def samples(
        self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False
    ) -> Any:
        """The chain. Warm-up is not in it, so there is no burn-in to remove.

        Parameters
        ----------
        combined
            Whether to join the chains of all MPI processes, all of which must then make this call.
        skip_samples
            The rows to leave out at the start of each chain; below 1, the share of them.
        to_getdist
            Whether to give all chains as GetDist's `MCSamples`. All processes must call this too.

        Returns
        -------
        A `SampleCollection`, or an `MCSamples`.
        """
        collection = self.collection.skip_samples(skip_samples, inplace=False)
        if not (combined or to_getdist):
            return collection
        first, *others = mpi.allgather(collection)
        if to_getdist:
            return first.to_getdist(combine_with=others)
        return self._as_collection(np.vstack([each.data for each in (first, *others)]))

    def products(
        self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False
    ) -> dict[str, Any]:
        """All results of the run.

        Parameters
        ----------
        combined, skip_samples, to_getdist
            As for `samples`.

        Returns
        -------
        A dictionary of "sample" (from `samples`), "progress", "logZ", "logZstd", "surviving_share"
        and "surviving_share_std". The last four are explained in docs/statistics.md, "The
        evidence".
        """
        return {
            "sample": self.samples(combined, skip_samples, to_getdist),
            "progress": self.progress,
            "logZ": self.logZ,
            "logZstd": self.logZstd,
            "surviving_share": self.evidence.surviving_share,
            "surviving_share_std": self.evidence.surviving_share_std,
        }
