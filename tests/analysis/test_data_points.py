"""The points that are drawn are those that each likelihood fits."""

import numpy as np
import pytest
from cobaya import get_model
from cobaya.likelihoods.base_classes import BAO, SN
from scipy import stats

from cobaya_ltb import DataPoints
from cobaya_ltb.analysis.residuals import Bins
from cobaya_ltb.geometry import flrw
from cobaya_ltb.interface.stock_likelihoods import data_points_method
from cobaya_ltb.likelihoods.supernovae import modulus

from helpers import FREE, point_of, reference, saved

NUISANCE = {"Mb": -19.3, "sn_offset": 0.1, "alpha_jla": 0.14, "beta_jla": 3.1}


def misses(likelihoods, **flags):
    """For each likelihood and two points, the chi2 of its data set less its own."""
    params = {"rdrag": {"prior": [100, 200]}, "Mb": {"prior": [-20, -18]}}
    if "cobaya_ltb.CMB" in likelihoods:
        del params["rdrag"]
    info = {"theory": {FREE: {"n_modes": 6}}, "likelihood": likelihoods | {"one": None}}
    model, found = get_model(info | {"params": params}, **flags), {x: [] for x in likelihoods}
    for seed in (0, 1):
        point = point_of(model, seed, **NUISANCE)
        loglikes = model.loglikes(point, as_dict=True)[0]
        for name in likelihoods:
            likelihood = model.likelihood[name]
            data = data_points_method(likelihood)(**likelihood.current_state["params"])
            r = data.whiten(data.value - data.prediction)
            found[name].append(r @ r + 2 * loglikes[name])
    return found


def light_curves(folder):
    """A sample in JLA's layout, with stretch, colour and a step in host mass."""
    rng = np.random.default_rng(0)
    z, (stretch, colour, mass) = (
        np.geomspace(0.02, 1, 30),
        rng.normal(0, [[1], [0.1], [1]], (3, 30)),
    )
    mag = modulus(z, flrw().cone(z=z).D) - 19 - 0.14 * stretch + 3.1 * colour + 0.3 * (mass > 0)
    rows = [
        "sn {} {} 0 {} 0.1 {} 0.1 {} 0.02 {} 0 0 0 0".format(*row)
        for row in zip(z, z + 1e-3, mag, stretch, colour, mass, strict=True)
    ]
    names = "#name zcmb zhel dz mb dmb x1 dx1 color dcolor 3rdvar d3rdvar cov_m_s cov_m_c cov_s_c"
    saved(folder, "\n".join([names, *rows]), "sn.txt")
    np.savetxt(folder / "c.txt", (1e-3 * np.exp(-np.abs(z[:, None] - z))).ravel())
    flags = [f"has_{x}_covmat=F" for x in ("colour", "mag_stretch", "mag_colour", "stretch_colour")]
    flags += [f"has_{x}_covmat=T\n{x}_covmat_file=c.txt" for x in ("mag", "stretch")]
    text = "\n".join(["data_file=sn.txt", "twoscriptmfit=T", "scriptmcut=0", *flags])
    return str(saved(folder, text, "sn.dataset"))


def test_cobayas_likelihoods_on_made_up_files(tmp_path, monkeypatch):
    x, y = np.meshgrid(np.linspace(5, 35, 150), np.linspace(8, 32, 120), indexing="ij")
    points = np.column_stack([x.ravel(), y.ravel()])
    density = stats.multivariate_normal([18, 20], [[2, -1], [-1, 3]]).pdf(points)
    np.savetxt(tmp_path / "grid.txt", np.column_stack([points, density]))
    bao = {"class": "bao.generic", "path": str(tmp_path), "cov_file": None, "invcov_file": None}
    for cls in (BAO, SN):
        monkeypatch.setattr(cls, "is_installed", lambda *_, **__: True)
    grid = {
        "measurements_file": None,
        "grid_file": "grid.txt",
        "redshift": 0.7,
        "observable_1": "DM_over_rs",
    }
    saved(tmp_path, "0.3 1200.0 30.0 DV_over_rs\n0.6 95.0 2.0 Hz_rs\n", "bao.txt")
    found = misses(
        {
            "table": bao | {"measurements_file": "bao.txt", "rs_fid": 147.78},
            "grid": bao | grid | {"observable_2": "DH_over_rs"},
            "sn.jla": {"dataset_file": light_curves(tmp_path)},
            "H0.riess2020": None,
            "H0.riess2020Mb": None,
        }
    )
    for name in ("grid", "sn.jla"):  # these have a normalisation
        assert np.ptp(found.pop(name)) < 1e-4
    np.testing.assert_allclose(list(found.values()), 0, atol=1e-6)


def test_cobayas_likelihoods_on_the_real_files():
    likelihoods = dict.fromkeys(["sn.union3", "bao.desi_dr2"])
    likelihoods["sn.pantheonplusshoes"] = {"use_abs_mag": True}
    found = misses(likelihoods, packages_path=str(reference("data", "cobaya_packages")))
    np.testing.assert_allclose(list(found.values()), 0, atol=1e-5)


def data_set(quantity, z, covariance):
    scale = "absolute" if quantity == "mu" else "relative"
    return DataPoints(z, z, covariance=covariance, z=z, quantity=quantity, scale=scale)


def test_independent_points_bin_to_their_weighted_mean_in_per_cent():
    z, rng = np.repeat([0.1, 1.0], 50), np.random.default_rng(0)
    sigma, difference = rng.uniform(1, 3, 100), rng.normal(size=100)
    bins = Bins(data_set("H", z, np.diag(sigma**2)), np.full(100, 50.0))
    weights = sigma.reshape(2, 50) ** -2
    np.testing.assert_allclose(
        bins(difference), 2 * np.average(difference.reshape(2, 50), 1, weights)
    )
    np.testing.assert_allclose(bins.sigma, 2 * weights.sum(axis=1) ** -0.5)
    np.testing.assert_allclose(bins.z, [0.1, 1])


def test_a_distance_at_the_centre_is_left_out():
    z = np.array([0, 1.0])
    bins = Bins(data_set("D", z, np.eye(2)), 1000 * z)
    assert (bins.z.tolist(), bins(np.array([3, 20])).tolist()) == ([1], [pytest.approx(2)])


def test_the_errors_of_correlated_bins_with_a_free_offset_are_their_scatter():
    z, rng, n = np.geomspace(0.01, 1.5, 200), np.random.default_rng(1), 4000
    covariance = 0.01 * np.eye(200) + 0.02 * np.exp(-np.abs(np.log(z[:, None] / z)))
    bins = Bins(data_set("mu", z, covariance + 1e7), z)
    noise = np.linalg.cholesky(covariance) @ rng.standard_normal((200, n))
    binned = bins(noise + rng.uniform(-20, 20, n))
    assert len(binned) == 15
    np.testing.assert_allclose(binned.std(axis=1), bins.sigma, rtol=4.5 / np.sqrt(2 * n))
    step = bins(1.0 * (z > 0.01 * 150 ** (7 / 15)))  # which falls between two bins
    np.testing.assert_allclose(step - step[0], np.arange(15) >= 7, atol=1e-6)
