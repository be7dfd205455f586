"""The pCN step of Cotter et al. (2013), for a density exp(-potential(y)) N(y; 0, I)."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array


class State(NamedTuple):
    position: Array
    potential: float
    payload: Any  # whatever else the evaluation gave


class Info(NamedTuple):
    accepted: bool
    probability: float | None  # of accepting the proposal of size beta, if one was made


Evaluate = Callable[[Array], State]


def _propose(rng: np.random.Generator, state: State, evaluate: Evaluate, beta: float) -> State:
    position = rng.standard_normal(len(state.position))
    if beta < 1:
        position = math.sqrt(1 - beta * beta) * state.position + beta * position
    proposal = evaluate(position)
    return proposal if math.isfinite(proposal.potential) else proposal._replace(potential=math.inf)


def step(
    rng: np.random.Generator, state: State, evaluate: Evaluate, beta: float
) -> tuple[State, Info]:
    """Propose sqrt(1 - beta^2) y + beta N(0, I), and accept on the potential alone."""
    proposal = _propose(rng, state, evaluate, beta)
    probability = math.exp(min(state.potential - proposal.potential, 0.0))
    accepted = rng.random() < probability
    return (proposal if accepted else state), Info(accepted, probability)


def leap_or_step(
    rng: np.random.Generator, state: State, evaluate: Evaluate, beta: float
) -> tuple[State, Info]:
    """Propose with beta = 1 and, only if that is rejected, with the given beta.

    This is delayed rejection (Tierney & Mira 1999). With w = exp(-potential), the second proposal
    is accepted with probability (w_second - w_first) / (w_current - w_first), if that is positive.
    """
    first = _propose(rng, state, evaluate, 1.0)
    w_first = math.exp(min(state.potential - first.potential, 0.0))
    if rng.random() < w_first:
        return first, Info(True, None)
    second = _propose(rng, state, evaluate, beta)
    w_second = math.exp(min(state.potential - second.potential, 0.0))
    probability = max(0.0, w_second - w_first) / (1 - w_first)
    accepted = rng.random() < probability
    return (second if accepted else state), Info(accepted, probability)
