"""Cobaya's BAO data on our ruler, against Cobaya's likelihoods: made-up files and the real ones."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from cobaya.install import install
from cobaya.likelihoods.base_classes import BAO
from scipy import stats

from cobaya_ltb.interface.stock_likelihoods import data_points_method, gaussian_at_peak

from helpers import free_model, point_of, reference

OURS = "cobaya_ltb.BAO"
TABLES = ["sdss_dr7_mgs", "sdss_dr16_bao_elg", "sdss_dr16_baoplus_lyauto"]
MADE_UP = [*TABLES, "sixdf_2011_bao", "sdss_dr12_consensus_bao", "desi_dr2.desi_bao_bgs"]
REAL = [
    *MADE_UP[:-1],
    *("sdss_dr16_baoplus_lyxqso", "desi_2024_bao_all", "desi_dr2.desi_bao_all"),
    *("sdss_dr12_lrg_bao_dmdh", "sdss_dr16_lrg_bao_dmdh", "sdss_dr16_qso_bao_dmdh"),
]
LYMAN = stats.multivariate_normal([39, 8.6], [[1, -0.1], [-0.1, 0.06]])


def write_made_up(root):
    (folder := root / "data" / "bao_data").mkdir(parents=True)
    (folder / "version.dat").write_text("v99")
    alpha, D_V = np.linspace(0.8005, 1.1985, 399), np.linspace(15, 22, 200)
    np.savetxt(folder / "sdss_MGS_prob.txt", ((alpha - 1.02) / 0.03) ** 2)
    skewed = stats.skewnorm(-2, 19, 0.8).pdf(D_V)
    np.savetxt(folder / "sdss_DR16_ELG_BAO_DVtable.txt", np.column_stack([D_V, skewed]))
    grid = np.reshape(np.meshgrid(np.linspace(32, 46, 50), np.linspace(7, 10, 40)), (2, -1)).T
    grid = grid[np.lexsort(grid.T[::-1])]
    np.savetxt(folder / "sdss_DR16_LYAUTO_BAO_DMDHgrid.txt", np.c_[grid, LYMAN.pdf(grid)])
    (folder / "sdss_DR12Consensus_bao.dat").write_text("0.38 1512 DM_over_rs\n0.38 81 bao_Hz_rs\n")
    np.savetxt(folder / "BAO_consensus_covtot_dM_Hz.txt", [[600, 20], [20, 5]])
    (folder / "desi_bao_dr2").mkdir()
    stem = folder / "desi_bao_dr2" / "desi_gaussian_bao_BGS_BRIGHT-21.35_GCcomb"
    for end, text in (("mean", "0.295 7.9 DV_over_rs\n"), ("cov", "0.01\n")):
        stem.with_name(f"{stem.name}_{end}.txt").write_text(text)
    return str(root)


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    return write_made_up(tmp_path_factory.mktemp("packages"))


def beside_cobayas(name, packages, ruler="flrw"):
    info = free_model({"BAO": {"dataset": name, "ruler": ruler}}, n_modes=6)
    info["likelihood"][f"bao.{name}"] = None
    return get_model(info, packages_path=packages)


def points_of(model, name):
    likelihood = model.likelihood[name]
    return data_points_method(likelihood)(**likelihood.current_state["params"])


def assert_is_cobayas(name, packages):
    model = beside_cobayas(name, packages)
    for rdrag in (101, 199, 143, 147):  # the first two are beyond every table
        point = point_of(model, 1, rdrag=rdrag)
        ours = model.loglikes(point)[0][0]
        try:  # by itself, since a model stops at the first likelihood that is zero
            theirs = model.likelihood[f"bao.{name}"].logp()
        except ValueError:  # which Cobaya takes for a zero likelihood
            theirs = -np.inf
        assert ours == pytest.approx(theirs, rel=1e-6)
    assert np.isfinite(ours)
    ours, theirs = points_of(model, OURS), points_of(model, f"bao.{name}")
    np.testing.assert_allclose(ours.prediction, theirs.prediction, rtol=1e-9)
    np.testing.assert_allclose(ours.value, theirs.value)
    assert abs(theirs.value / theirs.prediction - 1).max() < 0.12  # what the panel shows
    assert model.likelihood[OURS].sum_of_squares != any(x in name for x in ("mgs", "elg", "plus"))


@pytest.mark.parametrize("name", MADE_UP)
def test_made_up_releases(name, packages):
    assert_is_cobayas(name, packages)


@pytest.mark.parametrize("name", REAL)
def test_real_releases(name):
    assert_is_cobayas(name, str(reference("data", "cobaya_packages")))


@pytest.mark.parametrize(
    ("name", "mean", "sigma"),
    [
        (TABLES[0], 1.02, 0.03),
        (TABLES[2], LYMAN.mean, [1, 0.06**0.5]),
    ],
)
def test_a_table_offers_its_mean_and_errors(name, mean, sigma, packages):
    model = beside_cobayas(name, packages)
    model.loglikes(point_of(model))
    for points in (points_of(model, each) for each in model.likelihood):
        np.testing.assert_allclose(points.value, mean, rtol=1e-5)
        np.testing.assert_allclose(points.sigma, sigma, rtol=1e-4)


def test_far_tails_do_not_widen_the_errors():
    x = np.linspace(10, 26, 400)
    tailed = stats.norm(18.3, 0.6).pdf(x) + 0.2 * stats.norm(14, 0.7).pdf(x)
    mean, covariance = gaussian_at_peak(x[:, None], tailed)
    assert (mean.item(), covariance.item() ** 0.5) == pytest.approx((18.3, 0.6), rel=1e-3)
    mean, covariance = gaussian_at_peak(x[:, None], 1.0 * (abs(x - 18) < 3))
    assert (mean.item(), covariance.item()) == pytest.approx((18, 3), rel=0.02)


def test_the_published_error_of_eboss_elg():
    """D_V / r_d = 18.33 +0.57 -0.62 (de Mattia et al. 2021)."""
    model = beside_cobayas(TABLES[1], str(reference("data", "cobaya_packages")))
    data = model.likelihood[OURS].data
    assert (data.value.item(), data.sigma.item()) == pytest.approx((18.33, 0.6), abs=0.03)


def test_a_table_is_read_on_the_ltb_ruler(packages):
    model = beside_cobayas(TABLES[2], packages, ruler="ltb")
    ours, flrw = model.loglikes(point_of(model, 3))[0]
    cone = model.provider.get_spacetime().cone(z=2.334)
    D_M, D_H = 3.334 * cone.D / cone.ruler_across, 299792.458 / (cone.H * cone.ruler_along)
    assert ours == pytest.approx(LYMAN.logpdf(np.r_[D_M, D_H] / 147), abs=1e-6)
    assert abs(ours - flrw) > 1e-3


@pytest.mark.parametrize("name", TABLES[:2])
def test_leaving_a_table_is_counted(name, packages):
    model = beside_cobayas(name, packages)
    assert model.loglikes(point_of(model, rdrag=101))[0][0] == -np.inf
    assert model.likelihood[OURS].rejection_report()[0].startswith("outside_table: 1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dataset": "sdss_dr16_baoplus_elg"}, "growth.*'dataset' to sdss_dr16_bao_elg"),
        ({"dataset": "bao.sdss_dr12_consensus_final"}, "growth.* to sdss_dr12_consensus_bao"),
        ({"dataset": "generic"}, "desi_dr2.*sixdf_2011_bao"),
        ({"dataset": "sdss_dr7_mgs", "rs_fid": 147.78}, "its own.*Remove any rs_fid"),
        ({"dataset": "sdss_dr7_mgs", "data_file": "x"}, "Keep one"),
        ({"dataset": "desi_2024_bao_lya"}, "missing.*cobaya-install bao.desi_2024_bao_lya .*force"),
    ],
)
def test_refusals(options, message, packages):
    with pytest.raises(LoggedError, match=message):
        get_model(free_model({"BAO": options}), packages_path=packages)


def test_cobaya_install_fetches_only_for_a_dataset_that_is_not_bundled(tmp_path, monkeypatch):
    monkeypatch.setattr(BAO, "install", lambda path, **_: bool(write_made_up(tmp_path)))
    install(free_model(["BAO"]), path=str(tmp_path), no_set_global=True)
    info = free_model({"one": None})
    info["likelihood"] = {"mgs": {"class": OURS, "dataset": "sdss_dr7_mgs"}}
    with pytest.raises(LoggedError, match=f"install bao.sdss_dr7_mgs --packages-path {tmp_path}"):
        get_model(info, packages_path=str(tmp_path))
    install(info, path=str(tmp_path), no_set_global=True)
    assert get_model(info, packages_path=str(tmp_path)).likelihood["mgs"].data.z == [0.15]
