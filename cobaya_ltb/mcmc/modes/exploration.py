"""The first tuning: one fitted map if that covers the posterior, and otherwise a mixture."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from ...numerics import Array
from ..first_fit import fit_at_mode
from ..target import Gather, Target
from ..transport import Reference
from ..walker import Tuning, Walker
from ..warm_up import acceptance_of, choose_layers
from . import population
from .peaks import Peak, Survey, survey
from .population import Draws
from .separation import modes_of

MIXTURE_BUDGET = 40  # times that of the search
_MOST_FOR_A_MIXTURE = 14  # dimensions, unless it is needed for a second mode
# A map that is only fair has light tails, in which a chain sticks. A mixture then saves calls even
# at a lower acceptance, if the budget has enough of them for each dimension to fit it well.
_POOR_ACCEPTANCE, _GOOD_ACCEPTANCE, _AMPLE_BUDGET = 0.45, 0.8, 300
_UNREACHED = math.log(20)  # ln(importance / Z) from which the fitted map is taken to miss a point
_LARGEST_MISSED = 0.002  # of Z
_FAR_BETTER = 3.0  # in ln posterior
_CHECK_DRAWS = 150


def first_tuning(
    target: Target,
    rng: np.random.Generator,
    start: Array,
    fitted: bool,
    beta: float | None,
    gather: Gather,
    budget: int = 0,
    say: Callable[[str], None] = lambda _: None,
) -> tuple[Tuning, Array]:
    """Search for the modes, and fit the reference to them, before any sampling.

    Parameters
    ----------
    target
        The posterior.
    rng
        This chain's random numbers.
    start
        An allowed point u, from which to search.
    fitted
        Whether to step about the fit, or else about the prior.
    beta
        The step size; None to tune it and to propose independently first.
    gather
        Shares a value between the chains.
    budget
        The calls to spend on the search for other modes, summed over the chains.
    say
        Logs a line.

    Returns
    -------
    The tuning, and an allowed point at which to start this chain.
    """
    own, u = fit_at_mode(target, rng, start)
    value, surveys, own_stream = target.evaluate(u)[0] + u @ u / 2, [], rng.spawn(1)[0]
    if budget and fitted:
        surveys = gather(survey(target, own_stream, u, math.ceil(budget / len(gather(None)))))
    peaks = _distinct([peak for each in surveys for peak in each.peaks])
    for peak in peaks[:1]:
        is_elsewhere = peak.distance_squared(u) > 4 * len(u) + 20
        is_better = peak.height > _FAR_BETTER - value
        if is_elsewhere and is_better and math.isfinite(target.half_chi2_anywhere(peak.u)):
            own, u = fit_at_mode(target, own_stream, peak.u)
            value = target.evaluate(u)[0] + u @ u / 2
    _, reference, target.guide = min(gather((value, own, target.guide)), key=lambda fit: fit[0])
    if not fitted:
        return Tuning(reference, beta or 0.1, about_prior=True), u
    walker = Walker(target, rng, Tuning(reference, 1.0), u)
    reference = choose_layers(walker, gather)
    if peaks:
        walker = Walker(target, own_stream, Tuning(reference, 1.0), u)
        reference, u = _covering(walker, peaks, surveys, budget, gather, say)
    return Tuning(reference, beta or 0.5, independent_first=beta is None), u


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """Heaviest first, without those that another chain has found too."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.log_mass):
        if all(other.distance_squared(peak.u) > 1 for other in kept):
            kept.append(peak)
    return kept


def _covering(
    walker: Walker,
    peaks: list[Peak],
    surveys: list[Survey],
    budget: int,
    gather: Gather,
    say: Callable[[str], None],
) -> tuple[Reference, Array]:
    """The `walker`'s reference if it will do, or else a mixture; and a point to start from."""
    target, rng, reference, u = walker.target, walker.rng, walker.tuning.reference, walker.u
    noise = rng.standard_normal((math.ceil(_CHECK_DRAWS / len(gather(None))), len(u)))
    states = [walker.draw(reference, y) for y in noise]
    own = np.nan_to_num([walker.log_importance(x) for x in states], nan=-np.inf, neginf=-np.inf)
    log_weights = np.concatenate(gather(own))
    log_Z = logsumexp(log_weights) - math.log(len(log_weights))
    acceptance = acceptance_of(log_weights)

    def is_missed(point: Array, posterior: float) -> bool:
        half_chi2 = -posterior - float(point @ point) / 2
        return walker.log_importance_at(reference, point, half_chi2) > log_Z + _UNREACHED

    def missed_mass(draws: Draws) -> float:
        shares = np.exp(np.minimum(draws.log_weights() - log_Z, 50)) / len(draws.points)
        chosen = [i for i in np.argsort(-shares)[:30] if shares[i] > _LARGEST_MISSED / 100]
        return sum(shares[i] for i in chosen if is_missed(draws.points[i], draws.posterior[i]))

    points = np.concatenate([each.draws for each in surveys])
    posterior = -np.concatenate([each.half_chi2s for each in surveys]) - (points**2).sum(axis=1) / 2
    prior = Draws(population.prior_mixture(len(u)), points, posterior)
    checks = [] if len(target.latents) else [prior]
    if others := gather([peak for peak in peaks if is_missed(peak.u, peak.height)])[0]:
        checks.append(population.draw(target, rng, population.about_peaks(others), 300, gather))
    missed = sum(map(missed_mass, checks)) if np.isfinite(log_Z) else math.inf
    has_missed = gather(missed > _LARGEST_MISSED)[0]
    is_small = len(u) <= _MOST_FOR_A_MIXTURE and target.hierarchy is None
    n_climbs = sum(each.n_climbs for each in surveys)
    searched = f"Modes: {len(points)} draws from the prior and {n_climbs} local searches found"
    enough = _GOOD_ACCEPTANCE if budget >= _AMPLE_BUDGET * len(u) else _POOR_ACCEPTANCE
    if has_missed or (is_small and acceptance < enough):
        mixture = population.about_peaks(peaks)
        rounds, mixture = population.adapt(
            target, rng, mixture, checks, MIXTURE_BUDGET * budget, gather, say
        )
        points = (every := population.pooled(rounds)).points
        least = min(acceptance, _POOR_ACCEPTANCE)
        if len(points) and (has_missed or acceptance_of(rounds[-1].log_weights()) > least):
            weights = softmax(every.log_weights())
            kept = np.delete(np.arange(len(u)), target.latents)
            modes = modes_of([(points[:, i], norm, i in target.periodic) for i in kept], weights)
            shown = [f"{mode.weight:.1%}" for mode in modes]
            several = f"{len(shown)} modes, with about {', '.join(shown)} of the posterior"
            say(f"{searched} {several if len(shown) > 1 else '1 mode'}.")
            reference = replace(Reference.prior(len(u)), mixture=mixture)
            return reference, points[rng.choice(len(points), p=weights)]
    say(f"{searched} 1 mode.")
    if np.isfinite(own).any() and walker.log_importance(walker.state) > log_Z + _UNREACHED:
        u = states[own.argmax()].payload.u  # this chain began in a mode that does not matter
    return reference, u
