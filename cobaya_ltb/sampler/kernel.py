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
    probability: float


def step(
    rng: np.random.Generator, state: State, evaluate: Callable[[Array], State], beta: float
) -> tuple[State, Info]:
    """Propose sqrt(1 - beta^2) y + beta N(0, I), and accept on the potential alone."""
    position = rng.standard_normal(len(state.position))
    if beta < 1:
        position = math.sqrt(1 - beta * beta) * state.position + beta * position
    proposal = evaluate(position)
    gain = state.potential - proposal.potential
    probability = math.exp(min(gain, 0.0)) if math.isfinite(proposal.potential) else 0.0
    accepted = rng.random() < probability
    return (proposal if accepted else state), Info(accepted, probability)
