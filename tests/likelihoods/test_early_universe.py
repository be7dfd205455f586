"""BAO, the CMB and kSZ as likelihoods."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy import stats
from scipy.integrate import quad

import cobaya_ltb
from cobaya_ltb.cli import main
from cobaya_ltb.probes import compton_y, ksz_power, last_scattering

from helpers import FREE, free_model, lcdm_point, point_of, reference, small_model

C = 299792.458
VOID = "cobaya_ltb.ParametricVoid"


def evaluated(info, seed=1, **values):
    model = get_model(info)
    model.add_requirements({"spacetime": None})
    result = model.logposterior(point_of(model, seed, **values), as_dict=True)
    return (
        [-2 * x for x in result["loglikes"].values()],
        result["derived"],
        model.provider.get_spacetime(),
    )


@pytest.mark.parametrize(
    ("name", "files", "options"),
    [
        ("bao.desi_dr2", (), {}),
        (
            "bao.desi_2024_bao_all",
            (
                "desi_2024_gaussian_bao_ALL_GCcomb_mean.txt",
                "desi_2024_gaussian_bao_ALL_GCcomb_cov.txt",
            ),
            {},
        ),
        (
            "bao.sdss_dr12_consensus_bao",
            ("sdss_DR12Consensus_bao.dat", "BAO_consensus_covtot_dM_Hz.txt"),
            {"rs_fid": 147.78},
        ),
    ],
)
def test_the_flrw_ruler_gives_cobayas_chi2(name, files, options):
    packages = reference("data", "cobaya_packages")
    paths = [str(packages / "data" / "bao_data" / file) for file in files]
    options = options | dict(zip(("data_file", "covariance_file"), paths, strict=False))
    info = free_model({"BAO": options | {"ruler": "flrw"}}) | {"packages_path": str(packages)}
    info["likelihood"][name] = None
    ours, theirs = evaluated(info)[0]
    assert ours == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("ruler", ["ltb", "flrw"])
@pytest.mark.parametrize("theory", [FREE, VOID])
def test_every_quantity_follows_its_definition(ruler, theory, tmp_path):
    info = {"theory": {theory: None}, "likelihood": {"one": None}}
    void = {"void_depth": 0.3, "void_radius": 1500}
    cone = evaluated(info, **void)[2].cone(z=0.4)
    across, along = (cone.ruler_across[0], cone.ruler_along[0]) if ruler == "ltb" else (1, 1)
    assert ruler == "flrw" or abs(across - along) > 3e-3
    D_M, D_H = 1.4 * cone.D[0] / (147 * across), C / (cone.H[0] * 147 * along)
    D_V = (0.4 * D_M**2 * D_H) ** (1 / 3)
    values = {"DM_over_rs": D_M, "DH_over_rs": D_H, "DV_over_rs": D_V, "DA_over_rs": D_M / 1.4}
    values |= {"rs_over_DV": 1 / D_V, "bao_Hz_rs": C / D_H, "F_AP": D_M / D_H}
    rows = [f"0.4 {1.001 * x} {0.001 * x} {name}\n" for name, x in values.items()]
    (tmp_path / "bao.txt").write_text("".join(rows))
    info["likelihood"] = {
        "cobaya_ltb.BAO": {"data_file": str(tmp_path / "bao.txt"), "ruler": ruler}
    }
    assert evaluated(info, **void)[0] == pytest.approx([7], rel=1e-4)


def test_bao_uses_a_subclasses_getters():
    class Scaled(cobaya_ltb.FreeProfile):
        def get_Hubble(self, z, units="km/s/Mpc"):
            return super().get_Hubble(z, units) / 1.1

        def get_angular_diameter_distance(self, z):
            return super().get_angular_diameter_distance(z) * 1.1

    info = free_model(["BAO"])
    assert evaluated(info | {"theory": {"scaled": Scaled}}, rdrag=161.7)[0] == pytest.approx(
        evaluated(info)[0]
    )


def test_where_r_d_comes_from():
    baryons = {"ombh2": {"prior": {"dist": "norm", "loc": 0.0222, "scale": 0.0005}}}
    (expected, _), derived, spacetime = evaluated(free_model(["BAO", "CMB"]))
    assert derived["rdrag"] == last_scattering(spacetime, 0.0223).rdrag
    twice = free_model(["BAO"], baryons)
    twice["likelihood"]["again"] = {"class": "cobaya_ltb.BAO"}
    chi2, also, _ = evaluated(twice)
    assert (*chi2, also["rdrag"]) == pytest.approx((expected, expected, derived["rdrag"]))
    assert evaluated(free_model(["BAO"]), rdrag=derived["rdrag"])[0] == pytest.approx([expected])


def test_the_cmb_and_ksz():
    chi2, derived, spacetime = evaluated(free_model({"CMB": None, "KSZ": {"power_factor": 0.1}}))
    early, cmb = last_scattering(spacetime, 0.0223), cobaya_ltb.CMB()
    miss = np.array([early.thetastar / 100, 0.0223, early.ommh2 - 0.000645]) - cmb.mean
    power = 0.1 * ksz_power(spacetime)
    assert 0.3 < power < 30
    limit = -2 * stats.norm.logcdf((1.75 - power) / 0.86)
    assert chi2 == pytest.approx([miss @ np.linalg.solve(cmb.covariance, miss), limit])
    assert (derived["ksz_D3000"], derived["compton_y"]) == (power, compton_y(spacetime))


def test_beyond_the_fit_the_likelihood_is_zero_and_says_so():
    model = get_model(free_model(["BAO", "CMB"]))
    assert model.loglikes(point_of(model, H0_out=51, omegam_out=0.11))[0].tolist() == [-np.inf] * 2
    assert "outside_fit: 1" in model.likelihood["cobaya_ltb.CMB"].rejection_report()[0]


@pytest.mark.parametrize(
    ("info", "message"),
    [
        (small_model({"cobaya_ltb.KSZ": None}), "simultaneous big bang.*FreeProfile"),
        (free_model(["KSZ"], z_max=20), "keep z_max to 10"),
        (free_model(["BAO", "CMB"], {"rdrag": [100, 200]}), "'rdrag' is derived.*Remove it"),
        (free_model(["BAO"], {"rdrag": [100, 200], "ombh2": [0.02, 0.03]}), "'rdrag' is derived"),
        (free_model(["BAO"], z_max=2), r"z_max: 2\.33"),
        (free_model({"BAO": {"ruler": "lcdm"}}), "ltb, flrw"),
        (free_model({"CMB": {"mean": [1.041, 0.022, 0.14]}}), "not times 100"),
        (free_model({"KSZ": {"power_factor": -1}}), "power_factor"),
    ],
)
def test_invalid_combinations_are_refused_with_the_remedy(info, message):
    with pytest.raises(LoggedError, match=message):
        get_model(info)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.38 1512.4 25 DM_over_rs\n", "line 1.*write:\n  rs_fid: 147.78"),
        (
            "0.38 10.2 0.2 DM_over_rs\n0.38 0.5 0.05 f_sigma8\n",
            "line 2.*'f_sigma8' is not a distance",
        ),
        ("0.38 10.2 DM_over_rs\n", "found 2 columns"),
        ("0.38 10.2 0.2 DM_over_rs\n0.5 13.2 DM_over_rs\n", "line 2.*not a number"),
        ("0.38 10.2 0.2\n", "must name each row's quantity"),
        ("0.38 nan 0.2 DM_over_rs\n", "finite number"),
        ("0.38 -10.2 0.2 DM_over_rs\n", "positive number"),
    ],
)
def test_bad_bao_files(text, message, tmp_path):
    (tmp_path / "bao.txt").write_text(text)
    with pytest.raises(LoggedError, match=message):
        cobaya_ltb.BAO({"data_file": str(tmp_path / "bao.txt")})


def test_the_log_says_what_the_ruler_assumes(caplog):
    get_model(free_model(["BAO"]))
    assert "assume" not in caplog.text
    get_model(small_model({"cobaya_ltb.BAO": None}, z_max=2.35))
    assert "free bang time" in caplog.text
    assert "assume FLRW" not in caplog.text
    get_model(free_model({"BAO": {"ruler": "flrw"}}, n_modes=0))
    assert "assume FLRW" not in caplog.text
    get_model(free_model({"BAO": {"ruler": "flrw"}}))
    assert "assume FLRW" in caplog.text


def test_the_bundled_desi_data_on_lcdm_by_quadrature():
    model = get_model(small_model({"cobaya_ltb.BAO": None}, z_max=2.35))
    desi = model.likelihood["cobaya_ltb.BAO"]

    def D_H(z):
        return C / (70 * 146 * np.sqrt(0.3 * (1 + z) ** 3 + 0.7))

    def value(z, name):
        D_M = quad(D_H, 0, z)[0]
        return {"DM": D_M, "DH": D_H(z), "DV": (z * D_M**2 * D_H(z)) ** (1 / 3)}[name[:2]]

    miss = desi.data.value - list(map(value, desi.data.z, desi.quantities))
    chi2 = miss @ np.linalg.solve(desi.data.covariance, miss)
    assert 13 < chi2 < 20
    assert -2 * model.loglike(lcdm_point(model, rdrag=146))[0] == pytest.approx(chi2)


def test_mock_bao_are_read_back_on_the_truth(tmp_path):
    arguments = "--model lambda_void --set H0=68 --set radius=1500 --ombh2 0.0223 --n-BAO 300"
    assert main(["mock", "--output", str(tmp_path), *arguments.split()]) == 0
    info = {"theory": {VOID: None}, "params": {"ombh2": 0.0223}}
    info["likelihood"] = {
        f"bao_{x}": {"class": "cobaya_ltb.BAO", "data_file": str(tmp_path / "BAO.txt"), "ruler": x}
        for x in ("ltb", "flrw")
    }
    right, wrong = evaluated(info, omegam_out=0.3, void_depth=0.3, void_radius=1500)[0]
    low, high = stats.chi2(600).interval(1 - 1e-5)
    assert low < right < high < wrong / 2
