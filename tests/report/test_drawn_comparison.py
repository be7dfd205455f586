"""What a comparison draws and says of a void, a lump on the same data, and FLRW on others."""

import math

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet

from cobaya_ltb.probes import lcdm_rms

import drawn
from known_chains import WEIGHTS, Z_MAX, assert_close, contrast, numbers, text_table

RUNS = ("void", "lump", "flat")
BANDS = {
    "H": (r"$H\,/\,(1+z)$ [km/s/Mpc], 95%", 1),
    "rho": (r"$\rho\,/\,(1+z)^3$ [$\rho_\mathrm{crit}/h^2$], 95%", 3),
    "T1": ("$T_1$, 95%", 0),
    "T2": ("$T_2$, 95%", 0),
    "velocity": (r"$v_\mathrm{CMB}$ [km/s], 95%", 0),
    "Ok": (r"$\mathcal{O}_k$, 95%", 0),
}
SIGNED = "mean density inside $r$ today,\nagainst the last shell [%]"
WIDTHS = "half-width of the 95% range [%]"
# ln Z less ln(surviving share) is -20 - ln 0.8 for the void, and -21 - ln 0.1 for the lump.
LOG_B, LOG_B_ERROR = 1 - math.log(8), math.hypot(0.03, 0.032 / 0.8, 0.12, 0.005 / 0.1)


def edges(axes, name):
    """x and the two edges of a run's band, whose lines and tint must agree."""
    x, *tint = drawn.band(axes, name)
    lines = sorted(drawn.lines(axes, name), key=lambda xy: xy[1].sum())
    np.testing.assert_allclose(lines, [[x, edge] for edge in tint])
    assert drawn.in_view(axes, x, tint)
    return x, np.array(tint)


def written(compared):
    return (compared.folder / "comparison.txt").read_text(encoding="utf-8")


def test_each_run_has_one_style_of_its_own_in_every_figure(compared):
    assert set(compared.figures) == {"contrast", "bands", "triangle", "residuals"}
    legends = [drawn.legend_of(compared.figures[x]) for x in ("contrast", "bands", "triangle")]
    (styles,) = {tuple((x[n].get_color(), x[n].get_linestyle()) for n in RUNS) for x in legends}
    assert [len(set(each)) for each in zip(*styles, strict=True)] == [3, 3]


@pytest.mark.parametrize("quantity", BANDS)
@pytest.mark.parametrize("name", RUNS)
def test_each_runs_band_is_in_its_own_style(compared, name, quantity):
    label, power = BANDS[quantity]
    z, found = edges(drawn.panel(compared.figures["bands"], label, "$z$"), name)
    expected = compared.runs[name].band(lambda model: getattr(model.cone(z=z), quantity))
    assert_close(found, expected[[0, 4]] / (1 + z) ** power, quantity)
    assert z[[0, -1]] == pytest.approx([0, Z_MAX], abs=0.03)


@pytest.mark.parametrize("name", RUNS)
def test_each_runs_contrast_is_in_its_own_style(compared, name):
    signed, widths = (
        drawn.panel(compared.figures["contrast"], y, "$r$ [Mpc]") for y in (SIGNED, WIDTHS)
    )
    r, found = edges(signed, name)
    run = compared.runs[name]
    low, high = run.band(lambda s: 0 * r if name == "flat" else contrast(s, r))[[0, 4]]
    assert_close(found / 100, [low, high])
    x, half = drawn.line(widths, name)
    assert x == pytest.approx(r)
    assert_close(half[high - low > 2e-5] / 100, (high - low)[high - low > 2e-5] / 2)
    assert np.isnan(half).all() == (name == "flat")


def test_cosmic_variance(compared):
    for label, signs in ((SIGNED, [-1, 1]), (WIDTHS, [1])):
        axes = drawn.panel(compared.figures["contrast"], label)
        lines = drawn.lines(axes, "\u039bCDM cosmic variance (95%)")
        for (r, y), sign in zip(sorted(lines, key=lambda xy: xy[1, 0]), signs, strict=True):
            assert y == pytest.approx(sign * 196 * lcdm_rms(r))


@pytest.mark.parametrize("name", RUNS)
def test_each_runs_densities_and_contours_are_in_its_own_style(compared, name):
    figure, columns = compared.figures["triangle"], compared.runs[name].columns
    labels = {"H0": "central $H_0$\n[km/s/Mpc]", "omegam": r"central $\Omega_\mathrm{m}$"}
    for parameter, label in (("H0", ""), ("omegam", labels["omegam"])):
        mean, scatter = drawn.moments(columns[parameter], WEIGHTS)
        axes = drawn.panel(figure, "", label)  # GetDist has its own dashes, so go by colour
        (curve,) = [x for x in axes.lines if to_hex(x.get_color()) == drawn.colour_of(axes, name)]
        found = drawn.moments(*curve.get_data())
        assert found == pytest.approx((mean, scatter), abs=0.1 * scatter)
    axes = drawn.panel(figure, labels["omegam"], labels["H0"])
    (outline,) = [
        x
        for x in axes.collections
        if isinstance(x, ContourSet) and not x.filled
        if to_hex(x.get_edgecolor()[0]) == drawn.colour_of(axes, name)
    ]
    heavy = np.column_stack([columns["H0"], columns["omegam"]])[WEIGHTS >= 60]
    assert outline.get_paths()[0].contains_points(heavy).all()


def test_the_bayes_factor(compared):
    assert compared.comparison.bayes_factor("void", "lump") == pytest.approx((LOG_B, LOG_B_ERROR))
    assert compared.comparison.bayes_factor("lump", "void") == pytest.approx((-LOG_B, LOG_B_ERROR))


def test_the_table_of_evidences(compared):
    rows = text_table(written(compared), "ln B")
    assert list(rows) == list(RUNS)
    expected = {
        "ln Z": ["-20.00 +- 0.03", "-21.00 +- 0.12", "-70.00 +- 0.05"],
        "surviving share": ["0.800 +- 0.032", "0.100 +- 0.005", "1.000 +- 0.001"],
        "ln B": [f"{LOG_B:.2f} +- {LOG_B_ERROR:.2f}", "0", "-"],
        "against": ["lump", "lump", "-"],
    }
    assert {x: [row[x] for row in rows.values()] for x in expected} == expected


def test_the_best_chi2_is_each_models_minimum(compared):
    rows, flat = text_table(written(compared), "best chi2"), compared.runs["flat"]
    least = sum(flat.chi2(flat.best_flrw).values())
    assert float(rows["flat"]["best chi2"]) == pytest.approx(least, abs=0.02)
    # The lump's rows are all far from the void's, but the two have one model and the same data.
    assert rows["lump"]["best chi2"] == rows["void"]["best chi2"]


def test_the_notes(compared):
    text = written(compared)
    assert text.count("No Bayes factor") == 1
    assert "not on the same data" in text
    for name in RUNS:
        assert f"WARNING: {name} has not converged" in text


def test_the_latex_table_has_the_same_numbers(compared):
    lines = (compared.folder / "comparison.tex").read_text(encoding="utf-8").splitlines()
    for name, row in text_table(written(compared), "ln B").items():
        (line,) = [x for x in lines if x.startswith(f"{name} &")]
        assert numbers(line) == numbers(" ".join(row.values()))
