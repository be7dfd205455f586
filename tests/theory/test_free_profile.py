"""FreeProfile and the quick voids, against the general tracer and closed forms."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy.interpolate import CubicSpline

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import compensated_void, flrw, gbh_void, lambda_ltb, lambda_void

from helpers import FREE, PCN, free_model, lcdm_point, point_of, run, small_model

Z = np.geomspace(1e-3, 3, 40)


def solved(seed, params=None, **theory):
    model = get_model(free_model(["one"], params, **theory))
    inputs = model.parameterization.to_input(point_of(model, seed))
    return model.theory[FREE].spacetime(inputs), model.theory[FREE], inputs


@pytest.mark.parametrize(("n_modes", "omegak"), [(0, 0), (0, -0.2), (24, 0.3)])
def test_no_profile_is_flrw(n_modes, omegak):
    spacetime, theory, _ = solved(None, {"omegak_out": omegak}, n_modes=n_modes, contrast_at=[100])
    ours, exact = spacetime.cone(z=Z), flrw(68, 0.305, 0.695 - omegak, 3).cone(z=Z)
    np.testing.assert_allclose([ours.H, ours.rho, ours.D], [exact.H, exact.rho, exact.D], 1e-8)
    derived = theory.derived(spacetime)
    assert (derived["omegak"], derived["delta_r100"]) == pytest.approx((omegak, 0), abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_map_from_latents_is_the_stated_one_and_the_bang_is_simultaneous(seed):
    spacetime, _, inputs = solved(seed, {"omegak_out": 0.05, "profile_amplitude": 0.3})
    xi, s_max = np.array([inputs[f"xi_f_{j}"] for j in range(24)]), np.arcsinh(150)
    w, q = (np.arange(24) + 0.5) * np.pi / s_max, 5**0.5 / 1.5
    S = 0.3**2 * 16 / (3 * np.pi) * q**5 / (q * q + w * w) ** 3
    f = np.cos(np.outer(np.arcsinh(Z / 0.02), w)) @ (xi * np.sqrt(2 * S * np.pi / s_max))
    cone, omega = spacetime.cone(z=Z), 0.305 * 0.68**2
    K = ((cone.H_perp / 100) ** 2 - cone.mean_rho - spacetime.omlh2) * (omega / cone.mean_rho) ** (
        2 / 3
    )
    np.testing.assert_allclose(K, 0.05 * 0.68**2 - 5 / 3 * omega * f, atol=1e-7)
    assert spacetime.t0 == pytest.approx(flrw(68, 0.305, 0.645).t0, rel=1e-7)
    assert np.abs(spacetime.slice(spacetime.t0).t_bang).max() < 1e-6


def test_it_agrees_with_the_tracer_in_comoving_coordinates():
    spacetime = solved(4)[0]
    cone, omega = (
        spacetime.cone(z=0.02 * np.sinh(np.linspace(0, np.arcsinh(150), 1500))),
        0.305 * 0.68**2,
    )
    a = (omega / cone.mean_rho) ** (1 / 3)
    curvature = CubicSpline(
        cone.D / a, ((cone.H_perp / 100) ** 2 - cone.mean_rho - spacetime.omlh2) * a * a
    )
    other = lambda_ltb(
        curvature, ommh2=omega, omlh2=spacetime.omlh2, t0=spacetime.t0, z_max=2, tolerance=1e-7
    )
    ours, theirs = spacetime.cone(z=Z[Z < 2]), other.cone(z=Z[Z < 2])
    assert np.abs(ours.T1).max() > 0.01
    np.testing.assert_allclose([ours.H, ours.rho], [theirs.H, theirs.rho], 1e-5)


def test_derived_columns():
    spacetime, theory, _ = solved(5, contrast_at=[12.5, 1000], derived_at={"velocity": 0.3})
    derived, z = theory.derived(spacetime), np.geomspace(0.023, 0.15, 4001)
    density = spacetime.mean_density(spacetime.t0, [12.5, 1000, spacetime.r_reach])
    assert [derived["delta_r12p5"], derived["delta_r1000"]] == pytest.approx(
        density[:2] / density[2] - 1, abs=1e-7
    )
    series = 1 + 1.55 * z / 2 - (2.55 - 3 * 0.55**2) * z * z / 6
    logs = np.log(299792.458 * z * series / ((1 + z) ** 2 * spacetime.cone(z=z).D))
    assert derived["H0_ladder"] == pytest.approx(np.exp(np.trapezoid(logs, dx=1 / 4000)), rel=1e-7)
    assert derived["velocity_z0p3"] == spacetime.cone(z=0.3).velocity[0]
    assert derived["omlh2"] == pytest.approx(0.695 * 0.68**2)


def test_contrast_on_the_other_theories_and_where_it_is_undefined(caplog):
    info = {
        "theory": {"cobaya_ltb.ParametricVoid": {"contrast_at": 1}},
        "likelihood": {"one": None},
    }
    derived = get_model(info).logposterior([70, 0.3, 0.4, 1000], as_dict=True)["derived"]
    assert derived["delta_r1"] == pytest.approx(-0.4, abs=1e-5)
    with get_model(small_model(contrast_at=[4700])) as model:
        assert np.isnan(
            model.logposterior(lcdm_point(model, xi_H_0=1), as_dict=True)["derived"]["delta_r4700"]
        )
    assert "was NaN for 1 spacetimes" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast_at": [9000]}, "Raise 'z_max'"),
        ({"contrast_at": [-1]}, "positive"),
        ({"n_modes": -1}, "between 0 and 512"),
        ({"z_max": 0.1}, "between 0.15"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(LoggedError, match=message):
        get_model(free_model(["one"], **options))


def test_wild_profiles_are_rejected_by_name_and_the_rest_are_right():
    model = get_model(free_model(["one"], {"profile_amplitude": 1.0, "profile_length": 0.7}))
    model.add_requirements({"spacetime": None})
    for point in model.prior.sample(300, random_state=np.random.default_rng(0)):
        if np.isfinite(model.logpost(point)):
            spacetime = model.provider.get_spacetime()
            assert np.abs(spacetime.slice(spacetime.t0, r=[0]).t_bang_or_minus_inf).max() < 1e-6
            assert spacetime.t0 == pytest.approx(flrw(*point[:2]).t0, rel=1e-4)
    assert {"negative_density", "negative_expansion"} <= {
        x.name for x in model.theory[FREE].rejections
    }
    assert model.theory[FREE].rejections.total() < 290


@pytest.mark.parametrize(
    ("name", "careful"),
    [("lambda_void", lambda_void), ("compensated", compensated_void), ("gbh", gbh_void)],
)
def test_the_quick_voids_agree_with_the_careful_ones(name, careful, monkeypatch):
    options = {"model": name, "t_star": None}
    model = get_model(
        {"theory": {"cobaya_ltb.ParametricVoid": options}, "likelihood": {"one": None}}
    )
    z, theory = np.linspace(0.001, 2, 200), next(iter(model.theory.values()))
    for point in model.prior.sample(6, random_state=np.random.default_rng(1)):
        theirs = careful(*point).cone(z=z)
        with monkeypatch.context() as patch:
            patch.setattr("cobaya_ltb.geometry.traced.trace_generally", None)
            ours = theory.spacetime(model.parameterization.to_input(point)).cone(z=z)
        np.testing.assert_allclose(
            [ours.H, ours.rho, ours.D], [theirs.H, theirs.rho, theirs.D], 2e-6
        )


def test_gbh_may_be_closed_inside():
    theory = get_model(
        {
            "theory": {"cobaya_ltb.ParametricVoid": {"model": "gbh", "t_star": None}},
            "likelihood": {"one": None},
        }
    ).theory
    values = {"gbh_H0": 60, "omega_in": 1.5, "void_radius": 1000, "void_width": 900}
    ours = next(iter(theory.values())).spacetime(values).cone(z=1).D
    assert ours == pytest.approx(gbh_void(*values.values()).cone(z=1).D, rel=1e-5)


def test_resume_post_and_report(tmp_path, capsys, rough_figures):
    root = str(tmp_path / "run")
    info = free_model(["Union21", "CMB"], n_modes=6, contrast_at=[300])
    for n_rows in (200, 400):
        options = {"seed": 1, "max_samples": n_rows, "max_warmup": 200}
        run(info | {"sampler": {PCN: options}}, output=root, resume=True)
    add = {
        "theory": {FREE: {"contrast_at": [1000]}},
        "likelihood": {"cobaya_ltb.BAO": None, "cobaya_ltb.KSZ": {"power_factor": 0.01}},
    }
    run({"output": root, "post": {"suffix": "p", "add": add}})
    chain = load_chain(f"{root}.post.p")
    assert {"delta_r300", "delta_r1000", "ksz_D3000", "rdrag"} <= set(chain.columns)
    model = get_model(free_model(["BAO", "CMB"], n_modes=6))
    point = {name: chain[name].values[0] for name in model.prior.params}
    assert -2 * model.loglikes(point)[0][0] == pytest.approx(
        chain["chi2__cobaya_ltb.BAO"].values[0], rel=1e-5
    )
    assert main(["report", f"{root}.post.p", "--samples", "40", "--params", "H0", "rdrag"]) == 0
    summary = capsys.readouterr().out
    assert all(x in summary for x in ("delta_r1000", "No ln Z is given", "'post' has not"))
    assert "not drawn" not in summary
