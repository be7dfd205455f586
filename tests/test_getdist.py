"""GetDist opens every chain, and knows its hard limits."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cobaya.samplers.mcmc import plot_progress
from getdist import loadMCSamples, plots

from helpers import EXAMPLES, LTB, PCN, example, reference, run, slow, small_model, small_run

ONE_FOR_EACH_THEORY = ("ltb_real", "ltb_copernican", "ltb_void")
PRIORS = {
    "a": ({"dist": "loguniform", "a": 0.1, "b": 3}, (0.1, 3)),
    "b": ({"dist": "beta", "a": 2, "b": 3}, (0, 1)),
    "c": ({"dist": "expon"}, (0, None)),
    "d": ({"dist": "truncnorm", "a": -1, "b": 2}, (-1, 2)),
    "e": ({"max": 4}, (0, 4)),
    "f": ({"dist": "t", "df": 5}, (None, None)),
}


def limits(root, *names):
    ranges = loadMCSamples(str(root), no_cache=True).ranges
    return [(ranges.getLower(name), ranges.getUpper(name)) for name in names]


@pytest.mark.parametrize("name", [x if x in ONE_FOR_EACH_THEORY else slow(x) for x in EXAMPLES])
def test_every_example_up_to_a_triangle_plot(name, tmp_path):
    info = example(name, seed=1, max_samples=300, max_warmup=200)
    if any(x.startswith(("sn.", "bao.", "cobaya_ltb.Supernovae")) for x in info["likelihood"]):
        info["packages_path"] = str(reference("data", "cobaya_packages"))
    if "sn.pantheonplus" in info["likelihood"]:  # the fit at the mode costs their square
        info["theory"][LTB]["n_modes"] = 2
    run(info, output=str(tmp_path / name))
    samples = loadMCSamples(str(tmp_path / name), no_cache=True)
    assert samples.numrows == 300
    names = ["H0", "omegal", *list(info.get("params", ["age"]))[-1:]]
    plotter = plots.get_subplot_plotter()
    plotter.triangle_plot(samples, names, filled=True)
    plotter.export(str(tmp_path / "triangle.png"))
    assert all(plotter.subplots[i, 0].collections for i in (1, 2))
    plt.close("all")


@pytest.mark.parametrize("sampler", [PCN, "mcmc"])
def test_any_prior_that_cobaya_accepts(sampler, tmp_path):
    info = small_model() | {"sampler": {sampler: {"max_samples": 50, "seed": 1}}}
    info["params"] = {name: {"prior": prior} for name, (prior, _) in PRIORS.items()}
    info["likelihood"]["one"] = None
    root = tmp_path / "run"
    run(info, output=str(root))
    run(info, output=str(root), resume=True)
    run({"output": str(root), "post": {"suffix": "p", "add": {"prior": {"x": "lambda a: a"}}}})
    for chain in (root, f"{root}.post.p"):
        assert limits(chain, *PRIORS) == [ends for _, ends in PRIORS.values()]


def test_derived_limits_hold_in_getdist(real_run):
    stats = loadMCSamples(str(real_run), no_cache=True, settings={"contours": [0.99]})
    stats = stats.getMargeStats()
    assert stats.parWithName("omegal").limits[0].lower >= 0
    assert stats.parWithName("age").limits[0].lower >= 10.5
    assert limits(real_run, "age", "omegak") == [(10.5, None), (None, 1)]


def test_derived_limits_follow_the_options_and_the_priors(tmp_path):
    info = small_run(max_samples=20)
    info["theory"][LTB].update(t_star=9, derived_at={"rho": [1], "T1": [1]})
    info["params"] = {"omlh2": {"prior": [-0.3, 0.5]}, "H0": {"min": 50}}
    updated = run(info, output=str(tmp_path / "a"))[0]
    names = ("omegal", "age", "H0", "rho_z1", "T1_z1")
    assert [low for low, _ in limits(tmp_path / "a", *names)] == [None, 9, 50, 0, None]
    updated["theory"][LTB]["t_star"] = 8
    updated["params"]["omlh2"]["prior"] = [0, 0.5]
    run(updated, output=str(tmp_path / "b"))
    assert [low for low, _ in limits(tmp_path / "b", *names)] == [0, 8, 50, 0, None]


def test_cobaya_plots_our_progress(tmp_path):
    progress = run(small_run(), output=str(tmp_path / "run"))[1].products()["progress"]
    for source in (progress, str(tmp_path / "run")):
        line = plot_progress(source)[0].lines[0]
        np.testing.assert_allclose(line.get_ydata(), progress.Rminus1, atol=1e-6)
    plt.close("all")
