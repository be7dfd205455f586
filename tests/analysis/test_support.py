"""What a limit leans on, in a run where that is known."""

from cobaya_ltb.analysis import Chain
from cobaya_ltb.analysis.contrast import Background, limits
from cobaya_ltb.analysis.prior_share import support

from helpers import PCN, free_model, run


def test_a_limit_leans_on_the_datum_at_its_radius_and_far_from_it_on_the_prior():
    params = {"H0_out": 70, "omegam_out": 0.3, "profile_amplitude": 0.05}
    info = free_model([], params, n_modes=6, t_star=None, contrast_at=[100, 3000])
    info["likelihood"] = {
        "vague": "lambda delta_r100: -0.5 * (delta_r100 / 0.5) ** 2",
        "sharp": "lambda delta_r100: -0.5 * (delta_r100 / 0.005) ** 2",
    }
    info["sampler"] = {PCN: {"seed": 1, "min_ess": 600, "Rminus1_stop": 0.2}}
    chain = Chain.from_run(*run(info))
    posterior = chain.posterior(50)
    background = Background.of(posterior, True)
    found = limits(chain, background, posterior, chain.prior(50))
    leaders = support(chain, found, background, posterior, 50).leaders
    assert (leaders[100], leaders[3000]) == (["sharp"], [None])
