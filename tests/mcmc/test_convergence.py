import arviz
import numpy as np
import pytest
from scipy import signal

from cobaya_ltb.mcmc import convergence, ranks


def autoregression(rho, shape, seed):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=shape))


CHAINS = {
    "independent": autoregression(0, (4, 1000), 0),
    "slow": autoregression(0.95, (2, 3001), 1),
    "heavy": np.exp(autoregression(0.5, (3, 800), 2) ** 3 / 5),
    "shifted": autoregression(0.3, (2, 900), 3) + np.array([[0], [0.5]]),
    "wider": autoregression(0.3, (2, 900), 4) * [[1], [2]],
    "repeats": np.repeat(autoregression(0.2, (2, 400), 5), 3, axis=1),
}


@pytest.mark.parametrize("name", CHAINS)
def test_rank_diagnostics_match_arviz(name):
    chains = CHAINS[name]
    bulk, rhat = ranks.Ranked(chains).bulk_size_and_rhat()
    assert rhat == pytest.approx(arviz.rhat(chains, method="rank"), abs=1e-9)
    assert bulk == pytest.approx(arviz.ess(chains, method="bulk"), rel=1e-6)
    tails = [arviz.ess(chains, method="tail", prob=(p, 1 - p)) for p in (0.025, 0.05)]
    assert ranks.Ranked(chains).tail_size() == pytest.approx(min(tails), rel=1e-6)


def test_a_lone_chain_is_judged_as_two():
    chain = CHAINS["wider"].reshape(1, -1)
    assert ranks.Ranked(chain).bulk_size_and_rhat()[1] == pytest.approx(
        arviz.rhat(CHAINS["wider"], method="rank")
    )


def test_a_long_stay_at_the_mean_still_counts():
    values, weights = np.random.default_rng(6).normal(size=(2000, 1)), np.ones(2000)
    values[-1], weights[-1] = 0, 184
    size = convergence.summarise(weights, values, 1, 1).sizes[0]
    assert size == pytest.approx(2183**2 / (1999 + 184**2))


def test_only_a_solved_column_can_be_mere_rounding():
    values = np.random.default_rng(0).standard_normal((50, 3)) * [1e-9, 1e-9, 1e-4]
    kept = convergence.without_rounding(values, [True, False, True])
    assert not kept[:, 0].any() and (kept[:, 1:] == values[:, 1:]).all()
