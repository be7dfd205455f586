"""What a run says while it goes: its progress, the time left, and what is holding it up."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from cobaya.log import HasLogger

from ..mcmc.convergence import ConvergenceCheck
from ..mcmc.walker import Tuning
from .target import ModelTarget

HEARTBEAT = 5.0  # seconds
_SLOW = 0.01  # effective samples a step
_MOSTLY_FORBIDDEN = 0.7  # the share of the points tried
_FEW_CALLS = 300  # too few to judge that share by
_FEWEST_TO_TIME = 20  # steps; the first ones may include compiling
_MOST_REPEATS = 3


@contextmanager
def few_repeats(components: Iterable[HasLogger]) -> Iterator[None]:
    """Show each warning of these `components` only a few times: some warn at each bad proposal."""
    counts: Counter[tuple[str, str]] = Counter()

    def is_shown(record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        counts[key := (record.name, record.getMessage())] += 1
        if counts[key] == _MOST_REPEATS:
            record.msg, record.args = f"{record.getMessage()} (It is not shown again.)", ()
        return counts[key] <= _MOST_REPEATS

    logs = [each.log for each in components]
    for log in logs:
        log.addFilter(is_shown)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(is_shown)


class Monitor:
    """Writes a run's log. Each call of the model wakes it, so it speaks however slow a phase is.

    Parameters
    ----------
    target
        The posterior, whose calls and rejections it reports.
    inform, warn
        The logging functions to speak through.
    """

    def __init__(
        self, target: ModelTarget, inform: Callable[..., None], warn: Callable[..., None]
    ) -> None:
        self._target, self._inform, self._warn = target, inform, warn
        self._warned: set[str] = set()
        self._last_spoke = time.monotonic()
        self.begin("Starting", lambda: 0, 0)
        target.on_call = self._beat

    def begin(self, phase: str, steps: Callable[[], int], needed: float) -> None:
        """Start timing a phase.

        Parameters
        ----------
        phase
            Its name in the log.
        steps
            Gives the count that measures its progress.
        needed
            The least number of those steps that sampling will take.
        """
        self._phase, self._steps, self._began = phase, steps, (time.monotonic(), steps())
        self._needed, self._goal = needed, math.nan
        self._last_call, self._longest_call = time.monotonic(), 0.0

    def expect(self, goal: float) -> None:
        """The run should end when `steps()` reaches this."""
        self._goal = goal

    def say(self, text: str) -> None:
        """Log `text`, and put off the next routine message."""
        self._last_spoke = time.monotonic()
        self._inform("%s", text)

    def after_round(self, tuning: Tuning, forbidden: float, worst: str) -> None:
        """Report a round of warm-up.

        Parameters
        ----------
        tuning
            What it has led to.
        forbidden
            The share of its proposals that were forbidden.
        worst
            The name of the parameter that mixed worst.
        """
        notes = "; done" if tuning.frozen else ""
        if tuning.reference.corrects_to_ridge:
            notes += ". The proposals are adapted to a curved degeneracy in the posterior"
        self.say(
            f"Warm-up: {tuning.steps} steps of size beta = {tuning.beta:.3g} gave "
            f"{tuning.efficiency:.3g} effective samples a step{notes}."
        )
        has_been_refitted = tuning.rounds > 1 or tuning.frozen
        self.diagnose(forbidden, tuning.efficiency if has_been_refitted else 1, worst)

    def after_check(self, now: ConvergenceCheck, last: bool) -> None:
        """Report the convergence check `now`, with the time left unless it is the `last`."""
        self.say(
            f"{now.N} rows, acceptance {now.acceptance_rate:.2f}, R-1 = {now.Rminus1:.4f}, "
            + ("" if math.isnan(now.Rhat) else f"R-hat = {now.Rhat:.4f}, ")
            + f"{now.ess:.0f} effective samples (worst: {now.worst})."
            + ("" if last else f" {self.time_left()}.")
        )

    def time_left(self) -> str:
        """A sentence, without its full stop, on the time left at this phase's pace."""
        (began, first), steps = self._began, self._steps()
        known = not math.isnan(self._goal)
        left = max(self._goal - steps, 0) if known else self._needed
        if steps - first < _FEWEST_TO_TIME or not math.isfinite(left):
            return "The time left is not known"
        # The longest call is left out, since it may have compiled the solver.
        seconds = left * (time.monotonic() - began - self._longest_call) / (steps - first)
        shown = timedelta(seconds=math.ceil(min(seconds, 1e9)))
        return f"Time left: about {shown}" if known else f"Sampling may take {shown} or more"

    def _beat(self) -> None:
        now = time.monotonic()
        self._last_call, self._longest_call = now, max(self._longest_call, now - self._last_call)
        if now - self._last_spoke < HEARTBEAT:
            return
        self.say(f"{self._phase}: {self._target.n_calls} calls so far. {self.time_left()}.")
        if self._target.n_calls > _FEW_CALLS:
            self.diagnose(self._target.n_failures / self._target.n_calls)

    def diagnose(self, forbidden: float, efficiency: float = 1.0, worst: str = "") -> None:
        """Warn, but not again, if most points are forbidden or a parameter hardly moves.

        Parameters
        ----------
        forbidden
            The share of the points tried that were forbidden.
        efficiency, worst
            The effective samples a step of the slowest parameter, and its name.
        """
        causes = self._target.rejection_report()
        if forbidden > _MOSTLY_FORBIDDEN and causes:
            text = f"{forbidden:.0%} of the points tried are forbidden. The commonest cause:"
            self._warn_once(causes[0].partition(":")[0], f"{text}\n  {causes[0]}")
        if efficiency < _SLOW:
            text = (
                f"'{worst}' gains only {efficiency:.1g} effective samples a step. Its posterior "
                "may be far from Gaussian, or pressed against a cut. Wait for convergence, "
                "or narrow the priors that affect it."
            )
            if causes and forbidden > 0.2:
                text += f" The commonest rejection:\n  {causes[0]}"
            self._warn_once(self._phase, text)

    def _warn_once(self, cause: str, text: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn("Sampling is slow: %s", text)
