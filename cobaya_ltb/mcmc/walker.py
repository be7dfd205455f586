"""One chain in motion."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array
from . import kernel
from .evidence import Tally
from .target import Target
from .transport import Reference

_ACCEPTANCE = 0.3
_SMALLEST_BETA = 1e-7
_SIZE_RANGE = 8.0
_EXTRA_STEPS = ((0.0, 8), (2.5, 40))  # at each depth in ln weight beyond `trapping`
_STEPS_PER_EXTRA_DRAW = 7  # the evidence then adds under a fifth to the calls
_MAX_PRIOR_DRAWS = 1000


class Tuning(NamedTuple):
    """What warm-up has learnt. It is the same for all chains.

    A point's weight is the posterior's density there over the reference's.
    """

    reference: Reference
    beta: float
    leaps: bool = False  # try beta = 1 first, and then a size of up to beta
    rounds: int = 0
    steps: int = 0
    efficiency: float = 0.0
    frozen: bool = False
    about_prior: bool = False  # step about the prior; the reference then serves the evidence alone
    typical: float = math.nan  # ln of the chain's median weight
    sticky: float = -math.inf  # ln of the weight from which every rejected leap is retried
    trapping: float = math.inf  # ln of the weight from which extra steps are taken


class Point(NamedTuple):
    """Where the chain has been, and for how many steps."""

    weight: int
    state: kernel.State

    @property
    def u(self) -> Array:
        return self.state.payload[0]

    @property
    def record(self) -> Any:
        return self.state.payload[1]


class Stuck(RuntimeError):
    """Too many proposals in a row were rejected."""


class Walker:
    """A chain at the point u, where it has stayed for `weight` steps."""

    def __init__(
        self,
        target: Target,
        rng: np.random.Generator,
        tuning: Tuning,
        u: Array,
        max_tries: float = math.inf,
    ) -> None:
        self.target, self.rng, self.max_tries, self.weight = target, rng, max_tries, 1
        self.n_proposals = self.n_forbidden = self.n_leaps = 0
        self.tally: Tally | None = None
        self.retune(tuning, u)

    def retune(self, tuning: Tuning, u: Array) -> None:
        """Take up a tuning, staying at u."""
        self.tuning = tuning
        self._about = Reference.prior(len(u)) if tuning.about_prior else tuning.reference
        y, offset = self._locate(self._about, u)
        misfit, record = self.target.evaluate(u)
        self.state = kernel.State(y, misfit + offset, (u, record))

    def _locate(self, reference: Reference, u: Array) -> tuple[Array, float]:
        y = reference.inverse(u, self.target.hierarchy, self.target.residuals)
        unsheared, offset = reference.forward(y, self.target.hierarchy)
        return y, offset + float(u @ u - unsheared @ unsheared) / 2

    @property
    def point(self) -> Point:
        return Point(self.weight, self.state)

    @property
    def u(self) -> Array:
        return self.state.payload[0]

    def draw(self, reference: Reference, y: Array) -> kernel.State:
        u, offset = reference.forward(y, self.target.hierarchy, self.target.residuals)
        misfit, record = self.target.evaluate(u)
        return kernel.State(y, misfit + offset, (u, record))

    def _propose(self, y: Array) -> kernel.State:
        state = self.draw(self._about, y)
        self.n_proposals += 1
        self.n_forbidden += state.payload[1] is None
        return state

    def log_weight(self, state: kernel.State) -> float:
        """Of a state of this chain, against the fitted reference."""
        if self.tuning.about_prior:
            return self.log_weight_at(self.tuning.reference, state.payload[0], state.potential)
        return self._about.log_volume - state.potential

    def log_weight_at(self, reference: Reference, u: Array, misfit: float) -> float:
        return reference.log_volume - misfit - self._locate(reference, u)[1]

    def advance(self, n_steps: int, tune_beta: bool = False) -> list[Point]:
        """Take steps. Return the points that the chain has left."""
        rng, beta, left, n_tuned = self.rng, self.tuning.beta, [], 0
        level = self._about.log_volume - self.tuning.sticky
        for _ in range(n_steps):
            if self.tuning.leaps:  # a leap fails where the fit is poor, so no one size will do
                size = beta * _SIZE_RANGE ** -rng.random()
                state, info = kernel.leap_or_step(rng, self.state, self._propose, size, level)
                self.n_leaps += info.accepted and info.probability is None
                state = self._stir(state, beta)
            else:
                state, info = kernel.step(rng, self.state, self._propose, beta)
            if tune_beta and info.probability is not None:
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
                self._count_evidence(self.tally, info.leap)
        self.tuning = self.tuning._replace(beta=beta)
        return left

    def _stir(self, state: kernel.State, beta: float) -> kernel.State:
        for depth, n_steps in _EXTRA_STEPS:
            level = self._about.log_volume - self.tuning.trapping - depth
            if not state.potential < level:
                break
            betas = beta * _SIZE_RANGE ** -self.rng.random(n_steps)
            state = kernel.mix_below(self.rng, state, self._propose, betas.tolist(), level)
        return state

    def _count_evidence(self, tally: Tally, leap: float | None) -> None:
        """Leaps are the reference's draws. A chain without them spares some calls for those."""
        tally.n_steps += 1
        turn, rest = divmod(tally.n_steps, _STEPS_PER_EXTRA_DRAW)
        reference, size = self.tuning.reference, len(self.state.position)
        if leap is None and not rest and turn % 2:
            leap = self.draw(reference, self.rng.standard_normal(size)).potential
        elif not rest and tally.n_prior < _MAX_PRIOR_DRAWS:
            u = self.rng.standard_normal(size)
            misfit = self.target.misfit_anywhere(u)
            tally.add_prior_draw(-misfit, lambda: self.log_weight_at(reference, u, misfit))
        if leap is not None:
            tally.add(reference.log_volume - leap, self.log_weight(self.state))
