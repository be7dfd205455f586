"""One chain in motion, and its warm-up. Chains pool what they learn through `gather`."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..numerics import Array
from . import kernel
from .adaptation import fit_at_mode, refit
from .diagnostics import MIN_STEPS, effective_sizes
from .laplace import Misfit
from .transport import Hierarchy, Reference

Gather = Callable[[Any], list[Any]]

_ACCEPTANCE = 0.3
_FIRST_ROUND, _FAIR_ESS, _AMPLE_ESS = 1000, 300, 1000
_SMALLEST_BETA = 1e-7
_DRAWS_NEAR_MODE = 1000
_SIZE_RANGE = 8.0


class Target(Protocol):
    """A posterior exp(-misfit(u)) N(u; 0, I)."""

    hierarchy: Hierarchy | None

    def evaluate(self, u: Array) -> tuple[float, Any]:
        """The misfit, inf where the posterior is 0, and a record of the point."""

    def cuts_lifted(self) -> AbstractContextManager[Misfit | None]:
        """Most of the misfit, continued smoothly through some of its walls, if that can be had."""


class Tuning(NamedTuple):
    """What warm-up has learnt. It is the same for all chains."""

    reference: Reference
    beta: float
    leaps: bool = False  # try beta = 1 first, and then a size of up to beta
    rounds: int = 0
    steps: int = 0
    efficiency: float = 0.0
    frozen: bool = False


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
        self.retune(tuning, u)

    def retune(self, tuning: Tuning, u: Array) -> None:
        """Take up a tuning, staying at u."""
        self.tuning = tuning
        y = tuning.reference.inverse(u, self.target.hierarchy)
        offset = tuning.reference.forward(y, self.target.hierarchy)[1]
        misfit, record = self.target.evaluate(u)
        self.state = kernel.State(y, misfit + offset, (u, record))

    @property
    def u(self) -> Array:
        return self.state.payload[0]

    def _evaluate(self, y: Array) -> kernel.State:
        u, offset = self.tuning.reference.forward(y, self.target.hierarchy)
        misfit, record = self.target.evaluate(u)
        return kernel.State(y, misfit + offset, (u, record))

    def advance(self, n_steps: int, tune_beta: bool = False) -> list[tuple[int, Any]]:
        """Take steps. Return the weight and payload of each point that the chain has left."""
        rng, beta, left, n_tuned = self.rng, self.tuning.beta, [], 0
        for _ in range(n_steps):
            if self.tuning.leaps:  # a leap fails where the fit is poor, so no one size will do
                size = beta * _SIZE_RANGE ** -rng.random()
                state, info = kernel.leap_or_step(rng, self.state, self._evaluate, size)
            else:
                state, info = kernel.step(rng, self.state, self._evaluate, beta)
            if tune_beta and info.probability is not None:
                n_tuned += 1
                beta *= math.exp((info.probability - _ACCEPTANCE) / (10 + n_tuned) ** 0.6)
                beta = min(1.0, max(beta, _SMALLEST_BETA))
            if info.accepted:
                left.append((self.weight, self.state.payload))
                self.state, self.weight = state, 1
            else:
                self.weight += 1
                if self.weight > self.max_tries:
                    raise Stuck
        self.tuning = self.tuning._replace(beta=beta)
        return left


def first_tuning(
    target: Target,
    rng: np.random.Generator,
    start: Array,
    fitted: bool,
    beta: float | None,
    gather: Gather,
) -> tuple[Tuning, Array]:
    """The Laplace fit at the best mode that any chain finds, and a point near this chain's own."""

    def misfit(u: Array) -> float:
        return target.evaluate(u)[0]

    with target.cuts_lifted() as smooth:
        reference, mode = fit_at_mode(smooth or misfit, start, target.hierarchy)
        partial = smooth is not None and smooth(mode)
    if not math.isfinite(misfit(mode)):  # the mode is cut away, so begin in what is left near it
        noise = rng.standard_normal((_DRAWS_NEAR_MODE, len(start)))
        draws = [reference.forward(y, target.hierarchy)[0] for y in noise]
        mode = min([start, *draws], key=lambda u: misfit(u) + u @ u / 2)
        if mode is start:  # the data lie far beyond the cut
            reference, mode = fit_at_mode(misfit, start, target.hierarchy)
    elif smooth is not None and not math.isclose(partial, misfit(mode)):
        reference, mode = fit_at_mode(misfit, mode, target.hierarchy)
    reference = min(gather((misfit(mode) + mode @ mode / 2, reference)), key=lambda x: x[0])[1]
    if not fitted:
        return Tuning(Reference.prior(len(start)), beta or 0.1), mode
    return Tuning(reference, beta or 1.0, leaps=beta is None), mode


def warm_up_round(
    walker: Walker, fitted: bool, tune_beta: bool, max_steps: int, gather: Gather
) -> None:
    """Sample for twice as long as last time, refit to all chains, and freeze if that will do."""
    tuning, n_chains = walker.tuning, len(gather(None))
    total = min(_FIRST_ROUND * 2**tuning.rounds, max_steps - tuning.steps)
    n_steps, carried = max(total // n_chains, 2 * MIN_STEPS), walker.weight
    points = [*walker.advance(n_steps, tune_beta), (walker.weight, walker.state.payload)]
    weights = np.array([weight for weight, _ in points])
    weights[0] -= carried - 1
    white = tuning.reference.whitened(
        np.array([u for _, (u, _) in points]), walker.target.hierarchy
    )
    sizes = effective_sizes(np.repeat(white, weights, axis=0))
    whites, all_weights, all_sizes, betas = zip(
        *gather((white, weights, sizes, walker.tuning.beta)), strict=True
    )
    weights, sizes = np.concatenate(all_weights), np.sum(all_sizes, axis=0)
    steps, efficiency = tuning.steps + n_steps * n_chains, sizes.min() / weights.sum()
    settled = sizes.min() >= _FAIR_ESS and efficiency < 1.15 * tuning.efficiency
    enough = np.clip(50 * tuning.reference.n_fitted, _FAIR_ESS, _AMPLE_ESS)
    tuning = tuning._replace(
        beta=float(np.mean(betas)),
        rounds=tuning.rounds + 1,
        steps=steps,
        efficiency=float(efficiency),
        frozen=bool(settled or sizes.min() >= enough or steps >= max_steps),
    )
    if fitted:
        tuning = tuning._replace(
            reference=refit(tuning.reference, np.vstack(whites), weights, sizes)
        )
    walker.retune(tuning, walker.u)
