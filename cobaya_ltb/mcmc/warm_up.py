"""Finding the tuning. Chains pool what they learn through `gather`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics import Array
from .adaptation import refit
from .bend import bent
from .diagnostics import MIN_STEPS, effective_sizes
from .first_fit import fit_at_mode
from .target import Target
from .transport import Reference
from .walker import Point, Tuning, Walker

Gather = Callable[[Any], list[Any]]


_FIRST_ROUND, _FAIR_ESS, _AMPLE_ESS = 500, 300, 500
_POOR_ACCEPTANCE, _GOOD_ACCEPTANCE = 0.2, 0.5  # of leaps
_GOOD_EFFICIENCY = 0.25  # a step, in the fitted directions. With both good, more fitting won't pay.
_AUDITION_DRAWS = 150
# Singular values above which a direction is stiff; lower where hyperparameters can raise them.
_STIFF, _STIFF_IN_HIERARCHY, _STIFFEST = 6.0, 4.0, 20.0
_NO_NEED_TO_SHEAR, _WORTH_A_CALL = 0.7, (1.05, 1.2)  # acceptance, and its gain for each shear
_NO_NEED_TO_BEND, _BEND_HAS_FAILED = 0.8, 0.85  # acceptance, and the share of it that is left
_WORTH_IN_LOG_WEIGHT = 0.06
_STICKY = 4.0  # over the median weight, if every leap were accepted
_TRAPPING = 10.0  # over the median weight


def first_tuning(
    target: Target,
    rng: np.random.Generator,
    start: Array,
    fitted: bool,
    beta: float | None,
    gather: Gather,
) -> tuple[Tuning, Array]:
    """The fit at the best mode that any chain finds, and a point near this chain's own."""
    reference, u = fit_at_mode(target, rng, start)
    reference = min(gather((target.evaluate(u)[0] + u @ u / 2, reference)), key=lambda x: x[0])[1]
    if not fitted:
        return Tuning(reference, beta or 0.1, about_prior=True), u
    walker = Walker(target, rng, Tuning(reference, 1.0), u)
    return Tuning(_audition(walker, gather), beta or 0.5, leaps=beta is None), u


def _acceptance(log_weights: Array) -> float:
    """That of independent proposals with these weights: E min(w, w') / E w."""
    if not np.isfinite(log_weights).any():
        return 0.0
    w = np.sort(np.exp(log_weights - log_weights.max()))
    return float(2 * w @ np.arange(len(w))[::-1] / ((len(w) - 1) * w.sum()))


def _dearer_shear(walker: Walker, reference: Reference) -> Reference | None:
    """With one more pass, and so one more call, if it has fewer than two."""
    if not reference.basis.size or reference.stiffest < math.inf:
        return None
    if reference.threshold < math.inf:
        return replace(reference, stiffest=_STIFFEST)
    return _sheared(walker, reference)


def _sheared(walker: Walker, reference: Reference) -> Reference:
    return replace(reference, threshold=_STIFF_IN_HIERARCHY if walker.target.hierarchy else _STIFF)


def _audition(walker: Walker, gather: Gather) -> Reference:
    """Whether to bend and to shear, and how often, judged by the acceptance on the same noise.

    A needless shear halves the speed, but a missing one leaves tails in which the chain sticks.
    So a bend, which is poorest in the tails, always has one.
    """
    best = walker.tuning.reference
    if not best.basis.size:
        return best
    n_draws = math.ceil(_AUDITION_DRAWS / len(gather(None)))
    noise = walker.rng.standard_normal((n_draws, len(best.shift)))

    def acceptance(reference: Reference) -> float:
        own = [-walker.draw(reference, y).potential for y in noise]
        return _acceptance(np.nan_to_num(np.concatenate(gather(own)), nan=-np.inf, neginf=-np.inf))

    score, gains = acceptance(best), list(_WORTH_A_CALL)
    # Each chain bends, as it would only wait otherwise. All take the first's, however they round.
    if score < _NO_NEED_TO_BEND and (rival := gather(bent(walker.target, best))[0]) is not None:
        rival = _sheared(walker, rival)
        if (rivals_score := acceptance(rival)) > _BEND_HAS_FAILED * score:
            best, score, gains = rival, rivals_score, gains[1:]
    for gain in gains:
        if score >= _NO_NEED_TO_SHEAR or (rival := _dearer_shear(walker, best)) is None:
            break
        if (rivals_score := acceptance(rival)) <= gain * score:
            break
        best, score = rival, rivals_score
    return best


def _shear_for_the_tails(walker: Walker, points: list[Point], gather: Gather) -> Reference | None:
    """A dearer shear, if the chain's own points have less weight under it: they show the tails."""
    if (
        walker.tuning.about_prior
        or (rival := _dearer_shear(walker, walker.tuning.reference)) is None
    ):
        return None
    steps = [point for point in points for _ in range(point.weight)]
    chosen = steps[:: math.ceil(len(steps) * len(gather(None)) / _AUDITION_DRAWS)]
    gains = [
        walker.log_weight(point.state)
        - walker.log_weight_at(rival, point.u, walker.target.evaluate(point.u)[0])
        for point in chosen
    ]
    return rival if np.concatenate(gather(gains)).mean() > _WORTH_IN_LOG_WEIGHT else None


def warm_up_round(walker: Walker, tune_beta: bool, max_steps: int, gather: Gather) -> int:
    """Sample for twice as long as last time, refit to all chains, and freeze if that will do.

    Return the index of the parameter that has mixed worst.
    """
    tuning, n_chains, leaps_before = walker.tuning, len(gather(None)), walker.n_leaps
    total = min(_FIRST_ROUND * 2**tuning.rounds, max_steps - tuning.steps)
    n_steps, carried = max(total // n_chains, 2 * MIN_STEPS), walker.weight
    points = [*walker.advance(n_steps, tune_beta), walker.point]
    weights = np.array([point.weight for point in points])
    weights[0] -= carried - 1
    reference = tuning.reference
    if tuning.about_prior:
        white = np.array([reference.whitened(x.u, walker.target.hierarchy) for x in points])
    else:
        white = np.array([reference.thickened(x.state.position)[0] for x in points])
    own = (
        white,
        weights,
        effective_sizes(np.repeat(white, weights, axis=0)),
        effective_sizes(np.repeat([point.u for point in points], weights, axis=0)),
        np.repeat([walker.log_weight(point.state) for point in points], weights),
        walker.tuning.beta,
        (walker.n_leaps - leaps_before) / n_steps,
    )
    whites, all_weights, all_sizes, mixing, log_weights, betas, leaps = zip(
        *gather(own), strict=True
    )
    weights, sizes = np.concatenate(all_weights), np.sum(all_sizes, axis=0)
    steps, efficiency = tuning.steps + n_steps * n_chains, sizes.min() / weights.sum()
    settled = sizes.min() >= _FAIR_ESS and efficiency < 1.15 * tuning.efficiency
    enough = np.clip(50 * reference.n_fitted, _FAIR_ESS, _AMPLE_ESS)
    leap_rate, fitted = float(np.mean(leaps)), sizes[: max(reference.n_fitted, 1)]
    good = (
        leap_rate >= _GOOD_ACCEPTANCE
        and np.quantile(fitted, 0.1) >= _GOOD_EFFICIENCY * weights.sum()
    )
    done = good or settled or sizes.min() >= enough
    sheared = None if good or steps >= max_steps else _shear_for_the_tails(walker, points, gather)
    typical, high = np.quantile(np.concatenate(log_weights), (0.5, 0.95)).tolist()
    sticky, trapping = -math.inf, math.inf
    if leap_rate >= _POOR_ACCEPTANCE:  # else the chain lives on its retries, and must make them all
        sticky = typical + math.log(_STICKY * leap_rate)
        trapping = max(high, typical + math.log(_TRAPPING))
    tuning = tuning._replace(
        reference=sheared or refit(reference, np.vstack(whites), weights, sizes),
        beta=float(np.mean(betas)),
        rounds=tuning.rounds + 1,
        steps=steps,
        efficiency=float(efficiency),
        frozen=bool((done and not sheared) or steps >= max_steps),
        typical=typical,
        sticky=sticky,
        trapping=trapping,
    )
    walker.retune(tuning, walker.u)
    return int(np.sum(mixing, axis=0).argmin())
