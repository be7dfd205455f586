"""kSZ with the gas unknown, and mean velocities."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from cobaya_ltb.geometry import Reason, Rejection
from cobaya_ltb.probes import ksz_power
from cobaya_ltb.probes.ksz import ksz_and_y, ordinary_ksz_power

from helpers import PCN, assert_mean, free_model, point_of, run, saved, small_model, steps

C = 299792.458
GAS = {"ordinary": True, "power_factor": "sampled"}


def evaluated(name, options, **values):
    model = get_model(free_model({name: options}))
    result = model.logposterior(point_of(model, 1, **values), as_dict=True)
    return model.likelihood[f"cobaya_ltb.{name}"], result, model.provider.get_spacetime()


@pytest.mark.slow
def test_the_ordinary_power_against_cambs_spectrum_and_growth():
    camb = pytest.importorskip("camb")
    z = np.expm1(np.linspace(np.log(8.7), 1e-3, 30))
    lcdm = {"H0": 67.5, "ombh2": 0.0223, "omch2": 0.1197, "mnu": 0.06, "As": 2.1e-9, "ns": 0.965}
    settings = camb.set_params(**lcdm, halofit_version="takahashi", redshifts=z, kmax=40)
    settings.NonLinear = "NonLinear_pk"
    results = camb.get_results(settings.set_matter_power(z, kmax=40, silent=True).copy())
    P = results.get_matter_power_interpolator(hubble_units=False, k_hunit=False, extrap_kmax=201).P
    r, H = results.comoving_radial_distance(z), results.hubble_parameter(z)
    growth = results.get_fsigma8() * H / (1 + z)
    dtau_dr = 0.0691365 * 0.0223 * 0.8775 * (1 + z) ** 2 * 100 / C
    k = np.minimum(3000.5 / r, 200)
    power = k**3 * P(z, k, grid=False) / (2 * np.pi**2)
    integral = -np.trapezoid(r * (300 / C * growth / growth[-1] * dtau_dr) ** 2 * power, r)
    expected = 2.7255e6**2 * 3000 * 3001 / (2 * np.pi) * 16 * np.pi**2 / 6001**3 * integral
    assert ordinary_ksz_power() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("options", "factor", "ordinary"),
    [
        (GAS, 0.3, True),
        ({"power_factor": "sampled"}, 0.3, False),
        ({"ordinary": True}, 1, True),
        ({"ordinary": True, "power_factor": 0.5}, 0.5, True),
    ],
)
def test_one_factor_scales_both_powers(options, factor, ordinary):
    likelihood, result, spacetime = evaluated("KSZ", options, ksz_factor=0.3)
    power = factor * (ksz_power(spacetime) + ordinary * ordinary_ksz_power())
    assert result["derived"]["ksz_D3000"] == pytest.approx(power)
    assert sum(result["loglikes"].values()) == pytest.approx(stats.norm.logsf(power, 1.75, 0.86))
    assert likelihood.data_points(ksz_factor=0.3).prediction == pytest.approx([power])
    assert result["derived"]["compton_y"] == pytest.approx(ksz_and_y(spacetime)[1], rel=1e-6, abs=0)
    assert list(likelihood.input_params) == ["ksz_factor"] * (factor == 0.3)


def test_in_flrw_the_datum_measures_the_factor():
    factor = np.linspace(0.2, 1, 2001)
    below = cumulative_trapezoid(
        stats.norm.sf(factor * ordinary_ksz_power(), 1.75, 0.86), initial=0
    )
    levels = [0.025, 0.5, 0.975]
    exact = np.interp(levels, below / below[-1], factor)
    assert exact == pytest.approx([0.21, 0.34, 0.71], abs=0.01)
    info = free_model({"KSZ": GAS}, {"H0_out": 68, "omegam_out": 0.3}, n_modes=0)
    _, sampler = run(info | {"sampler": {PCN: {"seed": 1, "min_ess": 3000}}})
    (drawn,) = steps(sampler.samples(), "ksz_factor")
    for level, quantile in zip(levels, exact, strict=True):
        assert_mean(drawn < quantile, level)


def test_a_void_pushes_matter_outwards_as_linear_theory_says(tmp_path):
    table = saved(tmp_path, "z v sigma\n0.01 0 1\n0.02 0 1\n")
    info = {
        "theory": {"cobaya_ltb.ParametricVoid": None},
        "likelihood": {"cobaya_ltb.Velocities": {"data_file": str(table)}},
    }
    model = get_model(info)
    model.logposterior({"H0_out": 70, "omegam_out": 0.3, "void_depth": 0.01, "void_radius": 2000})
    points = model.likelihood["cobaya_ltb.Velocities"].data_points()
    assert points.prediction == pytest.approx(0.3**0.55 * 0.01 / 3 * C * points.z, rel=0.02)
    assert (points.unit, points.scale) == ("km/s", "absolute")


@pytest.mark.parametrize(
    "text",
    [
        "z v sigma\n0.3 -40 50\n0.1 120 30",
        "0.3 -40 50\n0.1 120 30",
        "z,v_pec,sigma\n0.3,-40,50\n0.1,120,30",
        "n,redshift,velocity [m/s],velocity_err\n7,0.3,-40e3,50e3\n9,0.1,120e3,30e3",
    ],
)
def test_a_table_of_velocities(text, tmp_path):
    _, result, spacetime = evaluated("Velocities", {"data_file": str(saved(tmp_path, text))})
    residuals = (spacetime.cone(z=[0.3, 0.1]).velocity - [-40, 120]) / [50, 30]
    assert sum(result["loglikes"].values()) == pytest.approx(-residuals @ residuals / 2, rel=1e-4)


@pytest.mark.parametrize("window", [None, [0.1, 0.1, 0.4]])
def test_the_clusters_are_a_mean_over_their_window(window, caplog):
    likelihood, result, spacetime = evaluated(
        "Velocities", {"dataset": "planck2014", "window": window}
    )
    z = likelihood.get_requirements()["spacetime"]["z"]
    assert (len(z), z.mean()) == pytest.approx((3, 0.2) if window else (20, 0.175), abs=1e-3)
    mean = spacetime.cone(z=z).velocity.mean()
    assert abs(mean - spacetime.cone(z=0.18).velocity[0]) > 10
    assert likelihood.data_points().prediction == pytest.approx([mean], abs=0.02)
    assert sum(result["loglikes"].values()) == pytest.approx(-(((mean - 72) / 60) ** 2) / 2, 1e-3)
    assert "are assumed" in caplog.text


@pytest.mark.parametrize(
    ("info", "message"),
    [
        (small_model({"cobaya_ltb.Velocities": None}), "simultaneous big bang.*FreeProfile"),
        (free_model(["Velocities"], z_max=0.3), r"z_max: 0\.571"),
        (free_model({"Velocities": {"dataset": "planck"}}), "planck2014"),
        (free_model({"Velocities": {"window": 0.2}}), "list of redshifts"),
        (free_model({"Velocities": {"window": [0.2, -1]}}), "window"),
        (free_model({"Velocities": {"columns": {"z": 0}}}), "need a 'data_file'"),
        (free_model({"KSZ": {"power_factor": "free"}}), "a number, or 'sampled'"),
        (free_model({"KSZ": {"ordinary": 2.0}}), "true or false"),
    ],
)
def test_bad_options(info, message):
    with pytest.raises(LoggedError, match=message):
        get_model(info)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0.01 3100 50\n0.02 5900 50", {}, "close to cz"),
        ("0.1 30 50\n0.2 50 50", {"window": [0.1]}, "one row"),
    ],
)
def test_bad_tables(text, options, message, tmp_path):
    with pytest.raises(LoggedError, match=message):
        get_model(free_model({"Velocities": {"data_file": str(saved(tmp_path, text)), **options}}))


def test_a_spacetime_that_has_no_velocities_is_rejected_and_counted(monkeypatch):
    def collapsed(*_):
        raise Rejection(Reason.singular_shell)

    monkeypatch.setattr("cobaya_ltb.likelihoods.velocities.velocity", collapsed)
    model = get_model(free_model(["Velocities"]))
    assert model.logpost(point_of(model)) == -np.inf
    (line,) = model.likelihood["cobaya_ltb.Velocities"].rejection_report()
    assert line.startswith("singular_shell: 1 ")
