"""A user's own theory and likelihoods, as the manual prints them, and their mistakes."""

import re
import sys

import numpy as np
import pytest
from cobaya import get_model
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load
from getdist import loadMCSamples

from cobaya_ltb import DataPoints, InputError, SpacetimeTheory
from cobaya_ltb.analysis import compare, load_chain, search_sky, write_report
from cobaya_ltb.geometry import Reason, Rejection, flrw, lambda_ltb, lambda_void
from cobaya_ltb.probes import ksz_power

import drawn
from helpers import FREE, PCN, blocks, copy_run, run, saved

QUICK = {"sampler": {PCN: {"seed": 1, "min_ess": 100, "Rminus1_stop": 0.3}}}
MODULES = ("my_void", "my_shear", "my_lens", "my_probe")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, code in zip(MODULES, blocks("extending.md", "python"), strict=False):
        (tmp_path / f"{name}.py").write_text(code)
    (tmp_path / "my_shear.txt").write_text(blocks("extending.md", "text")[0])
    yield tmp_path
    for name in (*MODULES, "my_sky", "faulty"):
        sys.modules.pop(name, None)


def reported(root, **options):
    with drawn.captured() as figures:
        folder = write_report(root, n_samples=60, **options)
    return (folder / "summary.txt").read_text("utf-8"), figures


def test_the_manuals_theory_has_all_that_ours_have(folder, caplog, monkeypatch):
    info = yaml_load(blocks("extending.md", "yaml")[0])
    run(info, override={"sampler": {PCN: {"seed": 1, "max_samples": 40}}})
    run("chains/shell", resume=True, override={"sampler": {PCN: {"max_samples": 1e4}}})
    assert "simultaneous_bang" not in caplog.text
    chain = load_chain("chains/shell")
    row, h2 = chain.best, (chain.best["H0_out"] / 100) ** 2
    truth = lambda_ltb(
        lambda r: row["K"] * (r / 800) ** 2 * np.exp(1 - (r / 800) ** 2),
        ommh2=row["omegam_out"] * h2,
        omlh2=(1 - row["omegam_out"]) * h2,
        z_max=3,
    )
    inside, outside = truth.mean_density(truth.t0, [1000, truth.r_reach])
    assert row["delta_r1000"] == pytest.approx(inside / outside - 1, abs=1e-5)
    assert row["ksz_D3000"] == pytest.approx(ksz_power(truth), rel=1e-2)
    assert (row["H0"], row["omlh2"]) == pytest.approx((row["H0_out"], truth.omlh2), rel=1e-6)
    assert 60 < loadMCSamples("chains/shell", no_cache=True).mean("H0_ladder") < 80

    added = {"theory": {"my_void.Shell": {"python_path": ".", "derived_at": {"T1": [0.2]}}}}
    run({"output": "chains/shell", "post": {"suffix": "T", "thin": 20, "add": added}})
    posted = load_chain("chains/shell.post.T")
    T1 = posted.posterior().cone(z=0.2)["T1"].values.ravel()
    np.testing.assert_allclose(posted["T1_z0p2"].values, T1, atol=1e-6)

    summary, figures = reported("chains/shell")
    low, high = chain["delta_r1000"].quantiles([0.025, 0.975])
    assert re.search(rf"inside 1000 Mpc +\S+ +\[{low:+.4f}, \{high:+.4f}\]", summary)
    assert "omegak = 0 (fixed)" in summary and "not drawn" not in summary
    assert len(figures["residuals"].axes) == 5

    run(info | QUICK | {"theory": {FREE: {"n_modes": 0}}, "params": {}, "output": "chains/flrw"})
    log_B = compare(["chains/shell", "chains/flrw"]).bayes_factor("shell", "flrw").value
    evidences = (chain.evidence, load_chain("chains/flrw").evidence)
    ours, theirs = (x.logZ - np.log(x.surviving_share) for x in evidences)
    assert log_B == pytest.approx(ours - theirs)

    monkeypatch.chdir(folder / "chains")
    sys.modules.pop("my_void", None)
    with pytest.raises(InputError, match="can be imported"):
        load_chain("shell").posterior()


class Void(SpacetimeTheory):
    params = {"depth": {"prior": [0, 0.5]}, "radius": None}  # noqa: RUF012
    simultaneous_bang = True

    def solve(self, **params):
        if params["depth"] > 0.4:
            raise Rejection(Reason.negative_density)
        return lambda_void(**params, z_max=self.z_max, tolerance=1e-6)


def model_of(theory, params=None, **options):
    params = {"radius": 500} if params is None else params
    likelihood = {"cobaya_ltb.Chronometers": None}
    theories = {"mine": {"external": theory, **options}}
    return get_model({"theory": theories, "likelihood": likelihood, "params": params})


def test_a_rejection_is_counted_and_a_longer_spacetime_is_cut():
    class Longer(Void):
        def solve(self, depth, radius):
            return lambda_void(depth=depth, radius=radius, z_max=5)

    model = model_of(Void)
    assert model.logpost([0.45]) == -np.inf
    assert model.theory["mine"].rejections == {Reason.negative_density: 1}
    spacetime = (
        model_of(Longer, z_max=2).theory["mine"].spacetime({"depth": 0.1, "radius": 9, "x": 0})
    )
    assert spacetime.z_max == pytest.approx(2)


def test_a_theory_can_add_a_column():
    class WithRedshift(Void):
        params = Void.params | {"reach": {"derived": True}}

        def derived(self, spacetime):
            return super().derived(spacetime) | {"reach": spacetime.r_reach}

    derived = model_of(WithRedshift).logposterior([0.0], as_dict=True)["derived"]
    assert (derived["reach"], derived["H0"]) == pytest.approx((flrw(z_max=3).r_reach, 70), 1e-6)


@pytest.mark.parametrize(
    ("changes", "params", "words"),
    [
        ({"solve": lambda self, **_: lambda_void()}, None, "z_max=self.z_max"),
        ({"solve": lambda self, **_: None}, None, "Return a Spacetime"),
        ({"solve": SpacetimeTheory.solve}, None, r"a method solve\("),
        ({"params": {"H0": {"prior": [60, 80]}}}, {}, "such as 'H0_out'"),
        ({"params": Void.params | {"x": {"derived": True}}}, None, "'x' is declared as derived"),
        ({}, {}, "'radius' has neither a prior nor a value"),
    ],
)
def test_a_mistake_in_a_theory_is_named(changes, params, words):
    with pytest.raises(LoggedError, match=words):
        model_of(type("Faulty", (Void,), changes), params).logposterior([0.1])


def test_a_false_claim_of_one_bang_is_warned_of(caplog):
    class Late(Void):
        def solve(self, **params):
            return lambda_ltb(lambda r: 0 * r, lambda r: 0.3 * np.exp(-((r / 900) ** 2)), z_max=3)

    model_of(Void).logpost([0.3])
    assert "simultaneous_bang" not in caplog.text
    model_of(Late).logpost([0.3])
    assert "its bang times differ" in caplog.text


@pytest.mark.parametrize("keeps_t0", [True, False])
def test_the_manuals_theory_keeps_its_exterior_with_a_curved_centre(keeps_t0, caplog):
    code = blocks("extending.md", "python")[0].replace("(r / radius) ** 2 * np.exp", "np.exp")
    exec(code if keeps_t0 else re.sub(r"t0=.*", "", code), page := {"__name__": __name__})
    info = {"theory": {"mine": page["Shell"]}, "likelihood": {"cobaya_ltb.Union21": None}}
    model = get_model(info | {"params": {"radius": 800}})
    model.logpost({"H0_out": 70, "omegam_out": 0.3, "K": 0.02})
    spacetime = model.theory["mine"].get_spacetime()
    assert (abs(spacetime.slice(spacetime.t0).H_perp[-1] - 70) < 1e-3) == keeps_t0
    assert ("does not expand at H0_out" in caplog.text) != keeps_t0


def test_any_theory_gives_the_ladder_on_request():
    info = {"theory": {"cobaya_ltb.ParametricVoid": None}, "params": {"H0_ladder": None}}
    model = get_model(info | {"likelihood": {"one": None}})
    point = {"H0_out": 70, "omegam_out": 0.3, "void_depth": 0, "void_radius": 500}
    assert model.logposterior(point, as_dict=True)["derived"]["H0_ladder"] == pytest.approx(
        70, 1e-4
    )


def test_the_manuals_likelihoods_get_their_panels(folder):
    info = yaml_load(blocks("extending.md", "yaml")[1])
    info["theory"] = {FREE: {"n_modes": 4}}
    run(info | QUICK)
    summary, figures = reported("chains/mine")
    assert "not drawn" not in summary
    shear = drawn.panel(figures["residuals"], "\u0394$T_1$ [dimensionless]", title="my_shear.Shear")
    expected = [[0.5, 1], [0.01, -0.02], [0.03, 0.05], [0.03, 0.05]]  # since T1 = 0 in FLRW
    np.testing.assert_allclose(drawn.points(shear)[0], expected, atol=1e-6)
    H0, omegam = map(float, re.search(r"has H0 = (\S+), omegam = (\S+),", summary).groups())
    lens = drawn.panel(figures["residuals"], "\u0394$D_d$ [Mpc]", title="my_lens.Lens")
    difference = [925, 1260] - flrw(H0, omegam).cone(z=[0.3, 0.5]).D
    np.testing.assert_allclose(drawn.points(lens)[0][1:3], [difference, [60, 60]], atol=0.05)


def test_the_manuals_probe(folder, real_run, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    (folder / "chains").mkdir()
    copy_run(real_run, folder / "chains")
    exec(blocks("extending.md", "python")[4], page := {})
    comoving = flrw().cone(z=0.1).r[0]  # which in flat space holds the volume r^3 / 3
    assert page["mass_between"](flrw(), 0, 0.1) == pytest.approx(0.147 * comoving**3 / 3, rel=1e-3)
    assert page["masses"].values.count() == len(page["masses"].weights)
    assert page["test"].gain.keys() == {"cobaya_ltb.Union21", "counts"}


def test_the_manuals_likelihood_with_directions_is_searched_as_its_table_is(folder):
    (folder / "my_sky.py").write_text(blocks("extending.md", "python")[5])
    table = saved(folder, "z D sigma ra dec\n0.3 925 60 173.0 -12.5\n0.5 1260 60 69.6 -12.3\n")
    own, tabled = (
        search_sky({"likelihood": {"cobaya_ltb.Union21": None, **lenses}}, flows=False)
        for lenses in (
            {"my_sky.LensOnTheSky": {"python_path": "."}},
            {"cobaya_ltb.Distances": {"data_file": table}},
        )
    )
    np.testing.assert_allclose(own.errors, tabled.errors, rtol=1e-4)
    np.testing.assert_allclose(own.scores, tabled.scores, atol=1e-3)
    assert np.ptp(own.scores[-1, -1]) > 0.01  # so the directions count
    assert any("velocities are not added to my_sky" in text for text in own.warnings)


FAULTY = """
import os
from my_lens import DataPoints, Lens

def later():
    return os.path.exists("later")

class Unbuildable(Lens):
    def initialize(self):
        assert not later(), "no more"

class Unevaluable(Lens):
    def logp(self, **params):
        return 1 / (not later())

class Undrawable(Lens):
    def logp(self, **params):
        return 0

    def data_points(self):
        return DataPoints([1, 2], [1, 2, 3], 1)

class Lumpy(Lens):
    def get_requirements(self):
        return super().get_requirements() | {"spacetime": None}

    def logp(self, **params):
        return 0 if abs(self.provider.get_spacetime().contrast(500)) > 1e-5 else -float("inf")

class Mislabelled(Lens):
    def data_points(self):
        return DataPoints(1, 1, 1, label="$\\\\bad{$", unit="$ or %", kinds=["$_$"])
"""


def test_a_likelihood_that_fails_costs_only_its_own_panel(folder, monkeypatch):
    (folder / "faulty.py").write_text(FAULTY)
    monkeypatch.syspath_prepend(folder)
    faults = {
        "Unbuildable": "no more",
        "Unevaluable": "division by zero",
        "Undrawable": "DataPoints has 2 values, but 3 of 'prediction'",
        "Lumpy": "it forbids every homogeneous model",
    }
    names = [*(f"faulty.{x}" for x in (*faults, "Mislabelled")), "my_lens.Lens"]
    likelihoods = dict.fromkeys([*names, "cobaya_ltb.Union21"])
    run({"theory": {FREE: {"n_modes": 2}}, "likelihood": likelihoods, "output": "run"} | QUICK)
    (folder / "later").touch()
    summary, figures = reported("run")
    for name, why in faults.items():
        assert f"faulty.{name} is not drawn: {why}" in summary
    assert summary.count("not drawn") == len(faults)
    figures["residuals"].draw_without_rendering()
    titles = [axes.texts[0].get_text() for axes in figures["residuals"].axes[:-1]]
    assert titles == ["faulty.Mislabelled", "my_lens.Lens", "Union 2.1: 580 points, binned"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "one of 'sigma' and 'covariance'"),
        ({"sigma": [1, 0]}, "errors above 0"),
        ({"sigma": np.nan}, "finite errors"),
        ({"sigma": 1, "z": [1, 2, 3]}, "3 of 'z'"),
        ({"covariance": np.eye(3)}, "a row for each value"),
        ({"covariance": np.ones((2, 2))}, "positive definite"),
    ],
)
def test_bad_data_points_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        DataPoints([1, 2], [1, 2], **arguments).whiten(np.ones(2))
