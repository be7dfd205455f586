"""The homogeneous rivals: against a closed form, a full fit, made-up universes and check values."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cobaya import get_model
from cobaya.yaml import yaml_dump
from scipy import stats
from scipy.optimize import minimize

import cobaya_ltb
from cobaya_ltb import InputError
from cobaya_ltb.analysis import copernican_test
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import dark_energy, flrw, lambda_void
from cobaya_ltb.likelihoods.mock_file import write_copy
from cobaya_ltb.probes.profile_search import Response, Search, gain_in_chi2
from cobaya_ltb.report.copernican import answer, details, preference, rivals_table

import drawn
from helpers import FREE, example, free_model, reference, saved, sentence, slow
from known_chains import numbers

DATA = ["Union21", "BAO", "CMB"]
H0, OMEGAM = 68.0, 0.305


def toy(rng, size=25):
    parts = (rng.normal(0, x, (size, n)) for x, n in ((3, 2), (0.7, 3), (8, 5)))
    return Response(rng.normal(size=size), *parts), [np.exp(-np.arange(5) * x) for x in (0, 0.5, 1)]


def test_a_rivals_gain_is_that_of_generalised_least_squares():
    rng = np.random.default_rng(0)
    response, directions = toy(rng)[0], rng.normal(0, 3, (25, 2))
    root = np.linalg.cholesky(np.eye(25) + response.cosmic_variance @ response.cosmic_variance.T)

    def least(design):
        return np.linalg.lstsq(*(np.linalg.solve(root, x) for x in (design, response.residuals)))[1]

    expected = least(response.fitted) - least(np.hstack([response.fitted, directions]))
    repeated = np.hstack([directions, response.fitted[:, :1]])
    assert gain_in_chi2(response, repeated, response.cosmic_variance) == pytest.approx(
        (expected.item(), 2)
    )


def test_freeing_a_point_is_dropping_it():
    response, scales = toy(np.random.default_rng(1))
    response.residuals[:] += 0.1 * response.profile[:, 0]
    dropped = [Search(response.rows(np.arange(25) != i), scales, True).statistic for i in range(25)]
    found = Search(response, scales, True).statistics_freeing(np.eye(25))
    np.testing.assert_allclose(found, dropped, atol=1e-8)


def made_up(spacetime, folder, shrink=1.0, moved=None, within="BAO"):
    """The bundled data sets without noise, in a true `spacetime`. `moved` gives rows their pull."""
    model = get_model(free_model(DATA, n_modes=0, t_star=None))
    with model.theory[FREE].standing_in(spacetime):
        model.loglikes([H0, OMEGAM, 0.0224])
        for name in DATA:
            points = model.likelihood[f"cobaya_ltb.{name}"].data_points(ombh2=0.0224)
            value = points.prediction.copy()
            for row, pull in moved.items() if moved and name == within else ():
                value[row] += pull * points.sigma[row]
            write_copy(folder / name, "", points.z, value, shrink * points.sigma)
    return free_model({name: {"mock_file": str(folder / name)} for name in DATA})


@pytest.mark.parametrize(
    ("settings", "rival", "other"),
    [
        ({"omegak": 0.01}, "curvature", "w0wa"),
        ({"omegak": -0.08}, "curvature", "w0wa"),
        ({"w": -0.42, "wa": -1.75}, "w0wa", "curvature"),
        slow({"omegak": 0.15}, "curvature", "w0wa"),
        slow({"w": -0.6}, "w0wa", "curvature"),
        slow({"w": -1.4, "omegak": 0.03}, "w0wa+curvature", "curvature"),
    ],
)
def test_a_homogeneous_universe_is_never_a_void(tmp_path, settings, rival, other):
    test = copernican_test(made_up(dark_energy(H0, OMEGAM, z_max=3, **settings), tmp_path))
    assert test.p < 0.003 and test.rivals[other].p_with < 0.05
    assert test.p_homogeneous >= test.rivals[rival].p_with > 0.5
    assert re.match("No: .* no longer significant", preference(test)) and not test.warnings
    if rival == "curvature":
        assert test.rivals[rival].size == pytest.approx(settings["omegak"], rel=0.1)


def test_a_strong_void_is_still_found(tmp_path):
    test = copernican_test(made_up(lambda_void(H0, OMEGAM, 0.3, 1500, z_max=3), tmp_path))
    assert max(test.p_homogeneous, test.p_without_point) < 0.003
    assert preference(test).startswith("Yes: ")
    for text in (preference(test), " ".join(" ".join(details(test)).split())):
        assert 10 < float(re.search(r"underdensity of (\S+)", text)[1]) < 40


def all_with(test, p):
    return {name: rival._replace(p_with=p) for name, rival in test.rivals.items()}


def test_the_answer_mentions_what_the_rivals_table_would_contradict(tmp_path):
    test = copernican_test(made_up(flrw(z_max=3), tmp_path))
    assert len(re.findall(r"p = \d", preference(test))) == 1
    assert "p_homogeneous = 0.77" in preference(replace(test, p=0.3, rivals=all_with(test, 0.77)))
    curved = test.rivals | {"curvature": test.rivals["curvature"]._replace(n_parameters=0)}
    for rivals, n_rows in ((test.rivals, 4), (curved, 3)):  # a rival that adds nothing has no row
        lines = rivals_table(replace(test, rivals=rivals))[2:]
        *counted, largest = (numbers(x)[-1] for x in lines[: n_rows + 1])
        assert "p_homogeneous" in lines[n_rows] and largest == max(counted)
    w0wa = test.rivals["w0wa"]
    tense = replace(test, rivals=test.rivals | {"w0wa": w0wa._replace(p_with=0.00068)})
    assert sentence(preference(tense), "w0-wa", "0.00068") and "disagree" in preference(tense)
    rivals = {
        x: y._replace(p_with=0.82 if x == "dark_energy" else 1e-3) for x, y in test.rivals.items()
    }
    found = preference(replace(test, p=1e-3, p_without_point=1e-3, rivals=rivals))
    assert found.startswith("Yes") and sentence(found, "dark energy", "0.82")


def test_one_bad_point_is_named(tmp_path):
    info = made_up(flrw(H0, OMEGAM, z_max=3), tmp_path, moved={11: 5})
    test, bao = copernican_test(info), get_model(info).likelihood["cobaya_ltb.BAO"]
    assert test.p < 0.05 < 0.9 < test.p_without_point
    assert re.match(rf"{bao.quantities[11]} = \S+ at z = 2.33 in cobaya_ltb.BAO", test.point)
    assert test.point in preference(test) and not preference(test).startswith("Yes")


@pytest.mark.parametrize("has_points", [True, False])
def test_one_point_that_rejects_the_rivals_is_named_though_lcdm_fails_without_it(
    tmp_path, has_points
):
    """The universe is curved, and one nearby distance is 10% short."""
    truth = dark_energy(H0, OMEGAM, 0.01, z_max=3)
    info, short = made_up(truth, tmp_path), 0.9 * truth.cone(z=[0.05]).D.item()
    without = copernican_test(info)
    info["likelihood"]["mine"] = (
        {"class": "cobaya_ltb.Distances", "data_file": saved(tmp_path, f"0.05 {short} 1\n")}
        if has_points
        else f"lambda H0_ladder: -0.5 * ((H0_ladder - {H0 / 0.9}) / 0.35) ** 2"
    )
    test = copernican_test(info)
    assert max(test.p_homogeneous, test.p_without_point, test.p_without["mine"]) < 0.003
    assert without.robustness is None
    assert test.robustness.p_without["mine"] == pytest.approx(without.p_homogeneous, abs=0.02)
    if has_points:
        assert test.robustness.likelihood == "mine"
        assert test.robustness.p_without_point == pytest.approx(without.p_homogeneous, abs=0.02)
        assert re.match("Inconclusive.* at z = 0.05 in mine: without it", preference(test))
    else:
        assert re.search(r"(would be No|also disappears) without mine\.", preference(test))


def test_a_point_without_a_redshift_is_named_by_its_quantity(tmp_path):
    info = made_up(flrw(H0, OMEGAM, z_max=3), tmp_path, moved={0: 15}, within="CMB")
    assert copernican_test(info).point == "thetastar in cobaya_ltb.CMB"


def test_a_step_in_magnitude_is_measured_and_has_no_vote(tmp_path):
    z = np.geomspace(0.02, 1.5, 200)
    mu = 5 * np.log10((1 + z) ** 2 * flrw().cone(z=z).D) + 25 + 0.06 * (z < 0.1)
    np.savetxt(tmp_path / "sn", np.c_[z, mu, np.full(200, 0.02)])
    test = copernican_test(free_model({"Union21": {"data_file": str(tmp_path / "sn")}}))
    assert test.rivals["step"].size == pytest.approx(0.06, rel=0.02)
    assert test.p_homogeneous < 0.05 < 0.9 < test.rivals["step"].p_with


def test_the_gain_of_w0wa_in_flrw_is_that_of_a_full_fit():
    test, info = copernican_test(free_model(DATA)), free_model(DATA)
    model = get_model(info | {"theory": {"cobaya_ltb.DarkEnergy": None}})

    def chi2(x):
        H0, omegam, ombh2, w, wa = np.append(x, [-1, 0])[:5] * [1, 0.01, 1e-4, 1, 1]
        point = {"H0_out": H0, "omegam_out": omegam, "ombh2": ombh2, "w": w, "wa": wa}
        return -2 * model.loglike(point, return_derived=False)

    start = [68, 30, 224, -1, 0]
    lcdm, w0wa = (minimize(chi2, start[:n], method="BFGS", tol=1e-3).fun for n in (3, 5))
    rival = test.rivals["w0wa"]
    assert rival.gain_flrw == pytest.approx(lcdm - w0wa, abs=0.4)
    assert rival.sigmas()[0] == pytest.approx(stats.norm.isf(np.exp(-rival.gain_flrw / 2) / 2))


@pytest.mark.parametrize(
    ("sample", "expected", "gains"),
    [
        (None, (0.194, 0.49, 0.12, 0.15, 0.28, 0.28), (4.6, 3.1)),
        slow("pantheonplus", (0.045, 0.32, 0.055, 0.39, 0.45, 0.41), (5.2, 6.2)),
        ("union3", (0.013, 0.14, 0.012, 0.70, 0.64, 0.33), (5.4, 13.4)),
    ],
)
def test_real_data_give_the_values_of_an_independent_program(sample, expected, gains):
    info = example("ltb_copernican")
    if sample:
        del info["likelihood"]["cobaya_ltb.Union21"]
        info["likelihood"]["cobaya_ltb.Supernovae"] = {"dataset": sample}
        info["packages_path"] = str(reference("data", "cobaya_packages"))
    test, free = copernican_test(info), copernican_test(info, free=["dark_energy", "curvature"])
    found = [test.rivals[x].p_with for x in ("curvature", "step", "w0wa", "w0wa+curvature")]
    assert [test.p, *found, free.p] == pytest.approx(expected, abs=0.011)
    assert [test.rivals[x].gain for x in ("curvature", "w0wa")] == pytest.approx(gains, abs=0.11)


class Earlier(cobaya_ltb.Chronometers):
    """It asks for an earlier cone, which is not solved under evolving dark energy."""

    def get_requirements(self):
        return super().get_requirements() | {"spacetime": None}

    def predict(self, **params):
        self.provider.get_spacetime().cone(12.0, z=[0.1])
        return super().predict()


def test_a_rival_that_cannot_be_tried_is_named_or_refused(tmp_path):
    info = made_up(dark_energy(H0, OMEGAM, 0, -0.42, -1.75, 3), tmp_path)
    info["likelihood"]["mine"] = Earlier
    test = copernican_test(info)
    assert set(test.unasked) == {"w0wa", "dark_energy"} and "w0wa" not in test.rivals
    assert preference(test).startswith("Yes, but") and "rival w0wa" in preference(test)
    with pytest.raises(InputError, match="w0wa cannot be free"):
        copernican_test(info, free="w0wa")
    with pytest.raises(InputError, match="curvature, w0wa, dark_energy, step"):
        copernican_test(info, free=["quintessence"])


def test_the_free_test_draws_the_null_functions_of_the_truth(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    truth = dark_energy(H0, OMEGAM, 0.02, -0.85, -0.3, 3)
    saved(tmp_path, yaml_dump(made_up(truth, tmp_path, shrink=0.1)), "a.yaml")
    with drawn.captured() as figures:
        assert main(["test", "a.yaml", "--free"]) == 0
    printed, test = (
        capsys.readouterr().out,
        copernican_test("a.yaml", free=["dark_energy", "curvature"]),
    )
    assert "\n".join(answer(test)) in printed and not test.warnings and len(printed.split()) < 300
    assert f"p = {test.p:#.2g}" in figures["null_tests"].legends[0].get_title().get_text()
    table = np.loadtxt(tmp_path / "a_test" / "null_tests.txt").T
    labels = {"T2": "$C(z)$", "Ok": r"$\Omega_k(z)$", "Om": "$Om(z)$"}
    for i, (name, label) in enumerate(labels.items()):
        axes = drawn.panel(figures["null_tests"], label)
        z, (low, _, median, _, high) = drawn.posterior(axes)
        true = getattr(truth.cone(z=z), name)
        assert ((low < true) & (true < high)).all()
        assert np.median(abs(median - true)) < 0.3 * np.median(high - low)
        assert drawn.in_view(axes, z, [low[z > 0.6], high[z > 0.6]])
        assert np.median(high - low) > 0.05 * np.ptp(axes.get_ylim())
        np.testing.assert_allclose(table[1 + 2 * i], median, 1e-5, 1e-9)
