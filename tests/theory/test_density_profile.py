"""DensityProfile takes a lambda, a function or a table, and works with every command."""

import numpy as np
import pytest
from cobaya import get_model
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load

from cobaya_ltb import InputError
from cobaya_ltb.analysis import load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import density_profile
from cobaya_ltb.mocks.known_models import truth_of
from cobaya_ltb.tables.contrast import read_contrast

from helpers import PCN, blocks, run, saved

THEORY = "cobaya_ltb.DensityProfile"
LAMBDA = "lambda r, depth, radius: depth * np.exp(-(r / radius) ** 2)"
PRIORS = {
    "depth": {"prior": {"min": -0.5, "max": 0.5}},
    "radius": {"prior": {"min": 100, "max": 2000}},
}
POINT = {"H0_out": 68, "omegam_out": 0.31, "depth": 0.1, "radius": 600}


def gaussian(r, depth, radius=600):
    return depth * np.exp(-((r / radius) ** 2))


def table(folder, depth=0.1):
    rows = [f"{r / 1000},{gaussian(r, depth):.9f}" for r in range(0, 3000, 25)]
    return saved(folder, "\n".join(["r [Gpc],delta", *rows]), "void.csv")


def info_of(contrast, params=PRIORS, **sampler):
    return {
        "theory": {THEORY: {"contrast": contrast}},
        "likelihood": {"cobaya_ltb.Chronometers": None},
        "params": params,
        "sampler": {PCN: {"seed": 1, "max_samples": 20, "max_warmup": 100, **sampler}},
    }


def three_ways(form, folder, depth=0.1):
    """The same lump. The function reads its depth from outside, where no text shows it."""
    if form == "table":
        return info_of(str(table(folder, depth)), {})
    if form == "lambda":
        return info_of(LAMBDA.replace("depth *", f"{10 * depth} * depth *"))
    return info_of(lambda r, radius=600: depth * np.exp(-((r / radius) ** 2)), {})


@pytest.mark.parametrize("form", ["lambda", "function", "table"])
def test_each_form_gives_the_same_spacetime(form, tmp_path):
    model = get_model(three_ways(form, tmp_path))
    derived = model.logposterior({x: POINT[x] for x in model.prior.params}, as_dict=True)["derived"]
    assert derived["H0"] == pytest.approx(66.8370, abs=6e-5)
    assert derived["H0_ladder"] == pytest.approx(67.043, abs=6e-4)


def test_the_exterior_may_be_curved_and_rejections_are_counted():
    params = PRIORS | {"depth": {"prior": {"min": -2, "max": 0.5}}, "omegak_out": 0.1}
    model = get_model(info_of(LAMBDA.replace("depth *", "depth * np.sqrt(0.3 - depth) *"), params))
    assert model.loglikes(POINT | {"depth": 0}, as_dict=True)[1]["omegak"] == pytest.approx(0.1)
    for depth in (-1.5, -1.2, 0.4):
        assert model.logpost(POINT | {"depth": depth}) == -np.inf
    counts = [line.split(" of ")[0] for line in model.theory[THEORY].rejection_report()]
    assert counts == ["negative_density: 2", "not_finite: 1"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("depth * exp(-r / radius)", "NameError.*np.exp"),
        ("depth * np.exp(-(r / radius) ^ 2)", r"TypeError.*\*\* for a power"),
        ("depth * np.exp(-r / radius", "cannot be read .SyntaxError"),
        ("depth if r < radius else 0", "np.where"),
        ("[depth, radius]", "one real number for each radius"),
        ("1 + depth * np.exp(-r / radius)", "does not die away.*cut-off"),
        ("depth * np.exp(-(r / 9 / radius) ** 2)", "does not die away"),  # only for large radii
        ("depth * np.sqrt(1 - r / radius)", "nan at r = 10.. Mpc.*not_finite.*np.where"),
        ("-20 * np.exp(-r / radius)", "-20 at r = 0 Mpc.*negative_density"),
    ],
)
def test_a_mistake_is_reported_at_start_up_with_its_text(body, message):
    with pytest.raises(LoggedError, match=message) as caught:
        get_model(info_of(f"lambda r, depth, radius: {body}"))
    assert body in str(caught.value)


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        (None, "Set 'contrast' to"),
        ("depth * np.exp(-r)", "neither a lambda nor a file"),
        ("absent.txt", "no such file"),
        ("lambda depth, radius, r: 0", "must take r first"),
        ("lambda r, depth, radus: 0", "lambda r, depth, radus: 0.*neither a prior nor a value"),
    ],
)
def test_what_is_no_contrast_is_refused(contrast, message):
    with pytest.raises(LoggedError, match=message):
        get_model(info_of(contrast))


def test_a_tail_at_z_max_is_warned_of(caplog):
    get_model(info_of(LAMBDA))
    assert "raise 'z_max'" not in caplog.text
    get_model(info_of("lambda r, depth, radius: depth / (1 + (r / radius) ** 2)"))
    assert "raise 'z_max'" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0 -.3;100 -.2;200 -.1;300 -.05", "line 4.*does not die away"),
        ("10 -.3;100 -.2;200 -.1;300 0", "line 1.*Start the table at the centre"),
        ("0 -30;100 -20;200 -10;300 0", "line 1.*not per cent"),
        ("0 -.3;100 -.2;100 -.1;300 0", "line 3.*each radius once"),
        ("0 -.3;300 0", "2 rows"),
        ("z delta;0 -.3;.1 -.2;.2 -.1;.3 0", "no column is named 'r'"),
        ("r rho;0 .3;100 .2;200 .1;300 0", "no column is named 'contrast'"),
    ],
)
def test_a_bad_table_is_refused(rows, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_contrast(saved(tmp_path, rows.replace(";", "\n")))


@pytest.mark.parametrize("form", ["lambda", "function", "table"])
def test_a_run_resumes_and_is_post_processed_but_never_with_another_contrast(form, tmp_path):
    root = str(tmp_path / "run")
    run(three_ways(form, tmp_path), output=root)
    longer = {"sampler": {PCN: {"max_samples": 30}}}
    run(three_ways(form, tmp_path), output=root, resume=True, override=longer)
    with pytest.raises(LoggedError, match=r"Cannot resume|Resuming not possible"):
        run(three_ways(form, tmp_path, depth=0.11), output=root, resume=True)
    (tmp_path / "void.csv").unlink(missing_ok=True)
    run(root, resume=True, override={"sampler": {PCN: {"max_samples": 40}}})
    add = {
        "theory": {THEORY: {"derived_at": {"rho": [0]}}},
        "likelihood": {"cobaya_ltb.Union21": None},
    }
    run({"output": root, "post": {"suffix": "more", "add": add}})
    assert len(load_chain(root).posterior().spacetimes) == 40
    chain = load_chain(f"{root}.post.more")
    assert len(chain.posterior().spacetimes) > 3
    outside = chain["omegam_out"].values * (chain["H0_out"].values / 100) ** 2
    depth = chain["depth"].values if form == "lambda" else 0.1
    np.testing.assert_allclose(chain["rho_z0"].values / outside - 1, depth, atol=1e-6)


@pytest.mark.slow
def test_a_mock_of_a_formula_is_fitted_reported_and_compared(tmp_path, monkeypatch, rough_figures):
    monkeypatch.chdir(tmp_path)
    options = "--model density_profile --set depth=0.1 --set radius=600 --set H0=68 --noise-free"
    assert main(["mock", *options.split(), "--contrast", LAMBDA, "--error-H", "0.002", "0"]) == 0
    assert "lambda" not in (tmp_path / "mock" / "profiles.dat").read_text()
    data = {"likelihood": {"cobaya_ltb.Chronometers": {"data_file": "mock/H.txt"}}}
    for name, info in (("formula", info_of(LAMBDA)), ("table", info_of(table(tmp_path), {}))):
        info["sampler"][PCN] = {"seed": 1, "max_samples": 200, "max_warmup": 300}
        run(info | data, output=f"./{name}")
    (tmp_path / "void.csv").unlink()
    chain, z = load_chain("table"), np.linspace(0, 2, 50)
    truth = density_profile(lambda r: gaussian(r, 0.1), H0=68)
    np.testing.assert_allclose(truth_of(chain).cone(z=z).rho, truth.cone(z=z).rho, rtol=1e-6)
    low, high = chain["H0_out"].quantiles([0.16, 0.84])
    assert 67.8 < low < 68 < high < 68.2
    assert main(["report", "table", "--truth", "--samples", "20", "--quiet"]) == 0
    assert main(["compare", "table", "formula", "--samples", "20"]) == 0


def test_a_mock_names_the_parameter_that_it_lacks(tmp_path, capsys):
    options = ["--output", str(tmp_path), "--model", "density_profile", "--contrast", LAMBDA]
    assert main(["mock", *options, "--set", "depth=0.1"]) == 2
    assert "--set radius=NUMBER" in capsys.readouterr().err


def test_the_manuals_input_evaluates():
    model = get_model(yaml_load(blocks("voids.md", "yaml")[0]))
    assert np.isfinite(model.logpost(POINT | {"ombh2": 0.0223}))
