"""One chain in motion."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array
from . import kernel
from .evidence import Tally
from .target import Target
from .transport import Reference

_ACCEPTANCE = 0.3  # that beta is tuned to
_SMALLEST_BETA = 1e-7
_BETA_RANGE = 8.0  # retries and extra steps are up to this many times shorter than beta
_EXTRA_STEPS = ((0.0, 8), (2.5, 40))  # how far ln importance is over `extra_steps_above`; how many
_STEPS_PER_EXTRA_DRAW = 7  # the evidence then adds under a fifth to the calls
_MAX_PRIOR_DRAWS = 1000


class Tuning(NamedTuple):
    """What warm-up has learnt. It is the same for all chains.

    A point's importance is the unnormalised posterior's density there over the reference's. It is
    the same everywhere if the fit is perfect, and a chain sticks where it is high.

    Attributes
    ----------
    reference
        The fitted map.
    beta
        The size of a pCN step, above 0 and up to 1.
    independent_first
        Whether each step first proposes with beta = 1, and only then with a size of up to `beta`.
    rounds
        The rounds of warm-up so far.
    steps
        The steps of warm-up so far, summed over the chains.
    efficiency
        Effective samples a step in the last round, in the worst direction.
    frozen
        Whether warm-up is over. Only then are rows written.
    about_prior
        Whether steps are taken about the prior, as in the paper. The reference then serves the
        evidence alone.
    median_log_importance
        Over the last round. It is the evidence's ln c.
    retry_above
        The ln importance from which every rejected independent proposal is retried. Below it, fewer
        are.
    extra_steps_above
        The ln importance from which each step is followed by many short ones.
    """

    reference: Reference
    beta: float
    independent_first: bool = False
    rounds: int = 0
    steps: int = 0
    efficiency: float = 0.0
    frozen: bool = False
    about_prior: bool = False
    median_log_importance: float = math.nan
    retry_above: float = -math.inf
    extra_steps_above: float = math.inf


class Payload(NamedTuple):
    """What a walker's states carry: the point u, and the target's record (None if forbidden)."""

    u: Array
    record: Any


class Point(NamedTuple):
    """A state that the chain has been in, and its `weight`: for how many steps it stayed."""

    weight: int
    state: kernel.State

    @property
    def u(self) -> Array:
        """Its coordinates, in which the prior is N(0, I)."""
        return self.state.payload.u

    @property
    def record(self) -> Any:
        """What the target's `evaluate` gave there, beside -ln L."""
        return self.state.payload.record


class Stuck(RuntimeError):
    """Too many proposals in a row were rejected."""


class Walker:
    """One chain: where it is, and how it moves.

    Parameters
    ----------
    target
        The posterior.
    rng
        The chain's own random numbers.
    tuning
        How to step. `retune` changes it.
    u
        The point to start from, which must be allowed.
    max_tries
        `advance` raises `Stuck` after this many rejections in a row.

    Attributes
    ----------
    state
        The present white noise and potential, with a `Payload`.
    weight
        For how many steps the chain has been there.
    n_proposals, n_forbidden
        The proposals so far, and those of them at which the posterior was 0.
    n_independent_accepted
        The independent proposals that were accepted.
    tally
        The sums for the evidence. It is None during warm-up, when none are kept.
    """

    def __init__(
        self,
        target: Target,
        rng: np.random.Generator,
        tuning: Tuning,
        u: Array,
        max_tries: float = math.inf,
    ) -> None:
        self.target, self.rng, self.max_tries, self.weight = target, rng, max_tries, 1
        self.n_proposals = self.n_forbidden = self.n_independent_accepted = 0
        self.tally: Tally | None = None
        self.retune(tuning, u)

    def retune(self, tuning: Tuning, u: Array) -> None:
        """Take up a tuning, staying at u."""
        self.tuning = tuning
        self._step_map = Reference.prior(len(u)) if tuning.about_prior else tuning.reference
        y, offset = self._locate(self._step_map, u)
        half_chi2, record = self.target.evaluate(u)
        self.state = kernel.State(y, half_chi2 + offset, Payload(u, record))

    def _locate(self, reference: Reference, u: Array) -> tuple[Array, float]:
        """The white noise of u, and the potential plus ln L there."""
        y = reference.inverse(u, self.target.hierarchy, self.target.residuals)
        uncorrected, offset = reference.forward(y, self.target.hierarchy)
        return y, offset + float(u @ u - uncorrected @ uncorrected) / 2

    @property
    def point(self) -> Point:
        """The present state and its weight so far."""
        return Point(self.weight, self.state)

    @property
    def u(self) -> Array:
        """The present coordinates, in which the prior is N(0, I)."""
        return self.state.payload.u

    def draw(self, reference: Reference, y: Array) -> kernel.State:
        """Evaluate the posterior where `reference` takes the white noise y. The chain stays put."""
        u, offset = reference.forward(y, self.target.hierarchy, self.target.residuals)
        half_chi2, record = self.target.evaluate(u)
        return kernel.State(y, half_chi2 + offset, Payload(u, record))

    def _propose(self, y: Array) -> kernel.State:
        state = self.draw(self._step_map, y)
        self.n_proposals += 1
        self.n_forbidden += state.payload.record is None
        return state

    def log_importance(self, state: kernel.State) -> float:
        """ln of the posterior over the fitted reference, at a state of this chain."""
        if self.tuning.about_prior:
            return self.log_importance_at(self.tuning.reference, state.payload.u, state.potential)
        return self._step_map.log_volume - state.potential

    def log_importance_at(self, reference: Reference, u: Array, half_chi2: float) -> float:
        """ln of the posterior over any `reference`, at a point u whose `half_chi2` is known."""
        return reference.log_volume - half_chi2 - self._locate(reference, u)[1]

    def advance(self, n_steps: int, tune_beta: bool = False) -> list[Point]:
        """Take steps.

        Parameters
        ----------
        n_steps
            How many.
        tune_beta
            Whether to adapt beta on the way. That biases the chain, so it is for warm-up only.

        Returns
        -------
        The points that the chain has left, with their final weights.
        """
        rng, beta = self.rng, self.tuning.beta
        left, n_tuned = [], 0
        level = self._step_map.log_volume - self.tuning.retry_above
        for _ in range(n_steps):
            if self.tuning.independent_first:
                # That proposal fails where the fit is poor, so no one size of retry will do.
                size = beta * _BETA_RANGE ** -rng.random()
                state, info = kernel.delayed_rejection_step(
                    rng, self.state, self._propose, size, level
                )
                self.n_independent_accepted += info.accepted and info.probability is None
                state = self._extra_steps(state, beta)
            else:
                state, info = kernel.step(rng, self.state, self._propose, beta)
            if tune_beta and info.probability is not None:  # the Robbins-Monro rule
                n_tuned += 1
                beta *= math.exp((info.probability - _ACCEPTANCE) / (10 + n_tuned) ** 0.6)
                beta = min(1.0, max(beta, _SMALLEST_BETA))
            if state is not self.state:
                left.append(Point(self.weight, self.state))
                self.state, self.weight = state, 1
            else:
                self.weight += 1
                if self.weight > self.max_tries:
                    raise Stuck
            if self.tally is not None:
                self._count_evidence(self.tally, info.independent_potential)
        self.tuning = self.tuning._replace(beta=beta)
        return left

    def _extra_steps(self, state: kernel.State, beta: float) -> kernel.State:
        for depth, n_steps in _EXTRA_STEPS:
            level = self._step_map.log_volume - self.tuning.extra_steps_above - depth
            if not state.potential < level:
                break
            betas = beta * _BETA_RANGE ** -self.rng.random(n_steps)
            state = kernel.confined_steps(self.rng, state, self._propose, betas.tolist(), level)
        return state

    def _count_evidence(self, tally: Tally, drawn_potential: float | None) -> None:
        """Add a step to the sums, given the potential of its independent proposal, if it had one.

        Those proposals are the draws from the reference that the evidence needs. Every few steps
        there is one extra call: a draw from the prior or, in turn with that if the chain makes no
        such proposals, from the reference.
        """
        tally.n_steps += 1
        n_extra_draws, steps_since = divmod(tally.n_steps, _STEPS_PER_EXTRA_DRAW)
        is_due, is_references_turn = steps_since == 0, n_extra_draws % 2 == 1
        reference, size = self.tuning.reference, len(self.state.position)
        if is_due and is_references_turn and drawn_potential is None:
            drawn_potential = self.draw(reference, self.rng.standard_normal(size)).potential
        elif is_due and tally.n_prior < _MAX_PRIOR_DRAWS:
            u = self.rng.standard_normal(size)
            half_chi2 = self.target.half_chi2_anywhere(u)
            tally.add_prior_draw(
                -half_chi2,
                lambda: self.log_importance_at(reference, u, half_chi2),
                survives_anyway=half_chi2 == math.inf and self.target.survives_anyway(u),
            )
        if drawn_potential is not None:
            tally.add(reference.log_volume - drawn_potential, self.log_importance(self.state))
