"""Finding the tuning. Chains pool what they learn through `gather`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .adaptation import refit
from .bend import bent
from .diagnostics import MIN_STEPS, effective_sizes
from .target import Gather, Target
from .transport import Reference
from .walker import Point, Tuning, Walker

_FIRST_ROUND = 500  # steps
_FAIR_ESS, _AMPLE_ESS = 300, 500
_POOR_ACCEPTANCE, _GOOD_ACCEPTANCE = 0.2, 0.5  # of independent proposals
_GOOD_EFFICIENCY = 0.25  # a step, in the fitted directions. With both good, more fitting won't pay.
_TRIAL_DRAWS = 150  # on which two references are compared
# Singular values above which a direction is stiff; lower where hyperparameters can raise them.
_STIFF, _STIFF_IN_HIERARCHY, _STIFFEST = 6.0, 4.0, 20.0
_NO_NEED_TO_CORRECT = 0.7  # acceptance
_GAIN_WORTH_A_PASS = (1.05, 1.2)  # in acceptance, for each pass of the ridge correction
_GAIN_IN_LOG_IMPORTANCE = 0.06  # that is worth a pass, on the chain's own points
_NO_NEED_TO_BEND, _BEND_HAS_FAILED = 0.8, 0.85  # acceptance, and the share of it that is left
_RETRY_ABOVE = 4.0  # times the median importance, if every independent proposal were accepted
_EXTRA_STEPS_ABOVE = 10.0  # times the median importance


def _count_chains(gather: Gather) -> int:
    return len(gather(None))


def acceptance_of(log_importances: Array) -> float:
    """That of independent proposals with these importances w: E min(w, w') / E w."""
    if not np.isfinite(log_importances).any():
        return 0.0
    w = np.sort(np.exp(log_importances - log_importances.max()))
    return float(2 * w @ np.arange(len(w))[::-1] / ((len(w) - 1) * w.sum()))


def _with_another_pass(target: Target, reference: Reference) -> Reference | None:
    """With one more pass of the ridge correction, which costs a call; None if it can have none."""
    if not reference.has_residuals or reference.ridge.second_pass_above < math.inf:
        return None
    if reference.corrects_to_ridge:
        return replace(reference, ridge=reference.ridge._replace(second_pass_above=_STIFFEST))
    return _with_first_pass(target, reference)


def _with_first_pass(target: Target, reference: Reference) -> Reference:
    stiff_above = _STIFF_IN_HIERARCHY if target.hierarchy else _STIFF
    return replace(reference, ridge=reference.ridge._replace(stiff_above=stiff_above))


def choose_layers(walker: Walker, gather: Gather) -> Reference:
    """Add a bend and passes of the ridge correction, if they raise the acceptance on one noise.

    A needless pass halves the speed, but a missing one leaves tails in which the chain sticks.
    So a bend, which is poorest in the tails, always has one.
    """
    target, best = walker.target, walker.tuning.reference
    if not best.has_residuals:
        return best
    n_draws = math.ceil(_TRIAL_DRAWS / _count_chains(gather))
    noise = walker.rng.standard_normal((n_draws, len(best.shift)))

    def acceptance(reference: Reference) -> float:
        own = [-walker.draw(reference, y).potential for y in noise]
        return acceptance_of(
            np.nan_to_num(np.concatenate(gather(own)), nan=-np.inf, neginf=-np.inf)
        )

    score, gains = acceptance(best), list(_GAIN_WORTH_A_PASS)
    # Each chain bends, as it would only wait otherwise. All take the first's, however they round.
    if score < _NO_NEED_TO_BEND and (rival := gather(bent(target, best))[0]) is not None:
        rival = _with_first_pass(target, rival)
        if (rivals_score := acceptance(rival)) > _BEND_HAS_FAILED * score:
            best, score, gains = rival, rivals_score, gains[1:]
    for gain in gains:
        if score >= _NO_NEED_TO_CORRECT or (rival := _with_another_pass(target, best)) is None:
            break
        if (rivals_score := acceptance(rival)) <= gain * score:
            break
        best, score = rival, rivals_score
    return best


def _pass_for_the_tails(walker: Walker, points: list[Point], gather: Gather) -> Reference | None:
    """Another pass, if it lowers the importance of the chain's points, which show the tails."""
    if walker.tuning.about_prior:
        return None
    if (rival := _with_another_pass(walker.target, walker.tuning.reference)) is None:
        return None
    steps = [point for point in points for _ in range(point.weight)]
    chosen = steps[:: math.ceil(len(steps) * _count_chains(gather) / _TRIAL_DRAWS)]
    gains = [
        walker.log_importance(point.state)
        - walker.log_importance_at(rival, point.u, walker.target.evaluate(point.u)[0])
        for point in chosen
    ]
    return rival if np.concatenate(gather(gains)).mean() > _GAIN_IN_LOG_IMPORTANCE else None


class _Round(NamedTuple):
    """What a round of warm-up has shown, on one chain or on all."""

    whitened: Array  # each point, in the reference's whitened coordinates
    weights: Array  # the steps that were spent at each
    whitened_sizes: Array  # the effective sample size of each of those coordinates
    parameter_sizes: Array  # and of each parameter
    log_importances: Array  # at each step
    beta: float
    independent_acceptance: float


def _sample_round(walker: Walker, n_steps: int, tune_beta: bool) -> tuple[_Round, list[Point]]:
    reference = walker.tuning.reference
    accepted_before, weight_before = walker.n_independent_accepted, walker.weight
    points = [*walker.advance(n_steps, tune_beta), walker.point]
    weights = np.array([point.weight for point in points])
    weights[0] -= weight_before - 1  # those steps belong to the last round
    if walker.tuning.about_prior:
        hierarchy = walker.target.hierarchy
        whitened = np.array([reference.whitened(point.u, hierarchy) for point in points])
    else:
        whitened = np.array([reference.thickened(point.state.position)[0] for point in points])
    shown = _Round(
        whitened=whitened,
        weights=weights,
        whitened_sizes=effective_sizes(np.repeat(whitened, weights, axis=0)),
        parameter_sizes=effective_sizes(np.repeat([point.u for point in points], weights, axis=0)),
        log_importances=np.repeat([walker.log_importance(each.state) for each in points], weights),
        beta=walker.tuning.beta,
        independent_acceptance=(walker.n_independent_accepted - accepted_before) / n_steps,
    )
    return shown, points


def _pooled(chains: list[_Round]) -> _Round:
    return _Round(
        whitened=np.vstack([chain.whitened for chain in chains]),
        weights=np.concatenate([chain.weights for chain in chains]),
        whitened_sizes=np.sum([chain.whitened_sizes for chain in chains], axis=0),
        parameter_sizes=np.sum([chain.parameter_sizes for chain in chains], axis=0),
        log_importances=np.concatenate([chain.log_importances for chain in chains]),
        beta=float(np.mean([chain.beta for chain in chains])),
        independent_acceptance=float(np.mean([chain.independent_acceptance for chain in chains])),
    )


def _with_importance_levels(tuning: Tuning, pooled: _Round) -> Tuning:
    median, high = np.quantile(pooled.log_importances, (0.5, 0.95)).tolist()
    retry_above, extra_steps_above = -math.inf, math.inf
    # With a poorer acceptance the chain lives on its retries, and must make them all.
    if pooled.independent_acceptance >= _POOR_ACCEPTANCE:
        retry_above = median + math.log(_RETRY_ABOVE * pooled.independent_acceptance)
        extra_steps_above = max(high, median + math.log(_EXTRA_STEPS_ABOVE))
    return tuning._replace(
        median_log_importance=median, retry_above=retry_above, extra_steps_above=extra_steps_above
    )


def warm_up_round(walker: Walker, tune_beta: bool, max_steps: int, gather: Gather) -> int:
    """Sample for twice as long as last time, refit to all chains, and freeze if that will do.

    Parameters
    ----------
    walker
        This chain, which takes up the new tuning.
    tune_beta
        Whether to adapt the step size.
    max_steps
        Freeze in any case after this many steps of warm-up, summed over the chains.
    gather
        Shares a value between the chains.

    Returns
    -------
    The index of the parameter that has mixed worst.
    """
    tuning, reference, n_chains = walker.tuning, walker.tuning.reference, _count_chains(gather)
    total = min(_FIRST_ROUND * 2**tuning.rounds, max_steps - tuning.steps)
    n_steps = max(total // n_chains, 2 * MIN_STEPS)
    own, points = _sample_round(walker, n_steps, tune_beta)
    pooled = _pooled(gather(own))

    sizes, round_steps = pooled.whitened_sizes, pooled.weights.sum()
    steps, efficiency = tuning.steps + n_steps * n_chains, sizes.min() / round_steps
    fitted_sizes = sizes[: max(reference.n_fitted, 1)]
    is_good = (
        pooled.independent_acceptance >= _GOOD_ACCEPTANCE
        and np.quantile(fitted_sizes, 0.1) >= _GOOD_EFFICIENCY * round_steps
    )
    has_settled = sizes.min() >= _FAIR_ESS and efficiency < 1.15 * tuning.efficiency
    has_enough = sizes.min() >= np.clip(50 * reference.n_fitted, _FAIR_ESS, _AMPLE_ESS)
    is_out_of_steps = steps >= max_steps
    corrected = None if is_good or is_out_of_steps else _pass_for_the_tails(walker, points, gather)
    is_done = (is_good or has_settled or has_enough) and corrected is None

    if not reference.mixture.weights.size:  # a mixture has been fitted to more points than these
        reference = corrected or refit(reference, pooled.whitened, pooled.weights, sizes)
    tuning = tuning._replace(
        reference=reference,
        beta=pooled.beta,
        rounds=tuning.rounds + 1,
        steps=steps,
        efficiency=float(efficiency),
        frozen=bool(is_done or is_out_of_steps),
    )
    walker.retune(_with_importance_levels(tuning, pooled), walker.u)
    return int(pooled.parameter_sizes.argmin())
