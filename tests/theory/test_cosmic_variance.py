"""LCDM's own lumps: their size against linear theory, and their map as a file format."""

import logging

import numpy as np
import pytest
from cobaya import LoggedError, get_model

from cobaya_ltb.priors.cosmic_variance import lcdm_coefficients
from cobaya_ltb.probes.variance import lcdm_rms, linear_bands
from cobaya_ltb.sampler.target import ModelTarget

from helpers import FREE, free_model, point_of

RADII = [100, 200, 300, 500, 1000, 2000]
Z = np.geomspace(1e-3, 0.15, 30)


def lumpy(params=None, **theory):
    return get_model(free_model(["one"], params, **{"cosmic_variance": True} | theory))


def cone_of(model, point):
    return model.theory[FREE].spacetime(model.parameterization.to_input(point)).cone(z=Z)


@pytest.mark.parametrize("z_max", [1, 3, 10])
def test_prior_draws_scatter_as_lcdm_does(z_max):
    model = lumpy({"H0_out": 67.5, "omegam_out": 0.313}, n_modes=0, z_max=z_max, contrast_at=RADII)
    # Draws with exactly the prior's covariance, which leaves little Monte Carlo error.
    draws = 200**0.5 * np.linalg.qr(np.random.default_rng(0).normal(size=(200, 24)))[0]
    rows = [model.logposterior(x, as_dict=True)["derived"] for x in (*draws, *-draws)]
    assert not model.theory[FREE].rejections
    contrasts = np.array([[row[f"delta_r{r}"] for r in RADII] for row in rows])
    np.testing.assert_allclose(np.sqrt(np.mean(contrasts**2, axis=0)), lcdm_rms(RADII), rtol=0.1)
    assert np.std([row["H0"] for row in rows]) == pytest.approx(4, abs=0.5)  # as the log says
    assert np.std([row["H0_ladder"] for row in rows]) / 67.5 == pytest.approx(0.006, abs=0.001)


def test_the_map_from_latents_is_pinned():
    matrix = lcdm_coefficients(3.0, *linear_bands())
    expected = [0.0920818615, 0.0114887805, 0.00073961425, 0.00022350416]
    np.testing.assert_allclose(matrix[[0, 5, 12, 23], [0, 3, 12, 23]], expected, rtol=1e-7)


@pytest.mark.parametrize("z_max", [0.15, 3, 100])
def test_rounding_does_not_move_the_map(z_max):
    k, variances = linear_bands()
    shuffled = np.random.default_rng(0).permutation(len(k))  # every sum then rounds differently
    other = lcdm_coefficients(z_max, k[shuffled] * (1 + 2e-16), variances[shuffled])
    np.testing.assert_allclose(other, lcdm_coefficients(z_max, k, variances), rtol=0, atol=1e-9)


@pytest.mark.parametrize("z_max", [0.15, 3, 100])
@pytest.mark.parametrize("options", [{"accuracy": 4}, {"n_modes": 1}, {"n_modes": 60}])
def test_the_grid_resolves_the_lumps_whatever_the_other_options(options, z_max):
    plain, other = lumpy(n_modes=0, z_max=z_max), lumpy(**{"n_modes": 0, "z_max": z_max} | options)
    point = {name: x * (2 if "xi" in name else 1) for name, x in point_of(plain, 1).items()}
    ours, theirs = cone_of(plain, point), cone_of(other, point_of(other, **point))
    assert np.ptp(ours.rho / (1 + Z) ** 3) > 0.01
    np.testing.assert_allclose([ours.H, ours.rho], [theirs.H, theirs.rho], rtol=1e-4)


def test_the_amplitude_scales_the_lumps_alone_and_the_sampler_knows_it():
    model = lumpy({"lcdm_amplitude": {"prior": [0, 3]}})
    point = point_of(model, 2, lcdm_amplitude=2.0)
    doubled = {name: x * (2 if "xi_lcdm" in name else 1) for name, x in point.items()}
    ours = cone_of(model, point)
    np.testing.assert_allclose(ours.rho, cone_of(model, doubled | {"lcdm_amplitude": 1.0}).rho)
    smooth = lumpy(cosmic_variance=False)
    assert not [name for name in smooth.parameterization.input_params() if "lcdm" in name]
    without = cone_of(smooth, point_of(smooth, **point))
    np.testing.assert_allclose(cone_of(model, point | {"lcdm_amplitude": 0.0}).rho, without.rho)

    hierarchy, names = ModelTarget(model).hierarchy, np.array(model.prior.params)
    assert names[hierarchy.indices].tolist() == ["lcdm_amplitude"]
    low, high = (hierarchy.scales(np.full(len(names), u)) for u in (-1.0, 1.0))
    assert names[low != high].tolist() == [f"xi_lcdm_{j}" for j in range(24)]


def test_the_log_says_that_the_central_rate_means_little(caplog):
    with caplog.at_level(logging.INFO):
        lumpy()
    assert "means little" in caplog.text
    assert "An H0 likelihood" not in caplog.text
    get_model(free_model([], cosmic_variance=True) | {"likelihood": {"H0.riess2020": None}})
    assert any("An H0 likelihood" in x.message for x in caplog.records if x.levelname == "WARNING")


def test_a_number_for_the_option_is_refused():
    with pytest.raises(LoggedError, match="lcdm_amplitude"):
        lumpy(cosmic_variance=2)
