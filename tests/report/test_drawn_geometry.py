"""The bands, curves and histograms of the figures of the geometry, against each row's own."""

import numpy as np
import pytest
from scipy import stats

from cobaya_ltb.geometry import flrw, gbh_void

import drawn
from known_chains import (
    N_PRIOR,
    T_STAR,
    WEIGHTS,
    Z_MAX,
    Flat,
    along,
    assert_close,
    assert_prior_level,
    read_table,
)

RHO, RULER = r"$\rho$ [$\rho_\mathrm{crit}/h^2$]", r" [$r_\mathrm{d}/(1+z)$]"
AXES = {
    "cone_today": "$z$",
    "cone_t_star": r"$v/v_\mathrm{max}$",
    "slice_t_star": r"$r/r_\mathrm{max}$",
    "slice_today": "$r$ [Mpc]",
}
# The figure and the label of the panel that shows each quantity on each surface.
PANELS = {
    ("cone_today", "D"): ("cone_today", "$D$ [Mpc]"),
    ("cone_today", "H"): ("cone_today", "$H$ [km/s/Mpc]"),
    ("cone_today", "rho"): ("cone_today", RHO),
    ("cone_today", "T1"): ("copernican_tests", "$T_1$ on today's cone"),
    ("cone_today", "T2"): ("copernican_tests", "$T_2$ on today's cone"),
    ("cone_today", "drift"): ("beyond", r"$\mathrm{d}z/\mathrm{d}w$ [1/Gyr]"),
    ("cone_today", "ruler_across"): ("probes", r"transverse BAO scale $\ell_\perp$" + RULER),
    ("cone_today", "ruler_along"): ("probes", r"radial BAO scale $\ell_\parallel$" + RULER),
    ("cone_today", "velocity"): ("probes", r"velocity $v_\mathrm{CMB}$ [km/s]"),
    ("cone_today", "Ok"): ("probes", r"curvature $\mathcal{O}_k$"),
    ("cone_t_star", "T1"): ("copernican_tests", "$T_1$ at $w$ = 11 Gyr"),
    ("cone_t_star", "T2"): ("copernican_tests", "$T_2$ at $w$ = 11 Gyr"),
    ("slice_t_star", "X"): ("slice_t_star", "$X$"),
    ("slice_t_star", "R"): ("slice_t_star", "$R$ [Mpc]"),
    ("slice_t_star", "rho"): ("slice_t_star", RHO),
    ("slice_today", "rho"): ("beyond", f"{RHO} today"),
    ("slice_today", "H_perp"): ("beyond", r"$H_\perp$ [km/s/Mpc] today"),
    ("slice_today", "t_bang"): ("beyond", r"bang time $t_\mathrm{B}$ [Gyr]"),
}
CASES = [
    *(("flat", *key) for key in PANELS if key[0] == "cone_today"),
    *(("void", *key) for key in PANELS if key[1] != "t_bang"),
    *(("free", *key) for key in PANELS if "today" in key[0] and key[1] != "H_perp"),
]
HISTOGRAMS = {
    "$t_0$ [Gyr]": ("cone_today", lambda s: s.t0),
    "$H_0$ [km/s/Mpc]": ("cone_today", lambda s: s.cone(z=[0.0]).H[0]),
    r"$\Omega_\Lambda h^2$": ("cone_today", lambda s: s.omlh2),
    r"$v_\mathrm{max}$ [Mpc] at $w$ = 11 Gyr": ("copernican_tests", lambda s: s.cone(T_STAR).v_max),
    r"$z_\mathrm{max}$ at $w$ = 11 Gyr": ("copernican_tests", lambda s: s.cone(T_STAR).z_max),
    r"$r_\mathrm{max}$ [Mpc] at $t$ = 11 Gyr": ("slice_t_star", lambda s: s.r_max(T_STAR)),
}
FIT = 3e-4  # of the best FLRW's curves: the search stops within a twentieth of their error


def panel_of(run, surface, quantity):
    figure, label = PANELS[surface, quantity]
    return drawn.panel(run.figures[figure], label, AXES[surface])


def ratio_panel(run, quantity):
    latex, name = quantity.replace("rho", r"\rho"), "FLRW" if run.data else "LCDM"
    return drawn.panel(
        run.figures["cone_today"], rf"${latex}\,/\,{latex}_\mathrm{{{name}}}$", "$z$"
    )


def best_flrw(run):
    return flrw(run.best_flrw.H0, run.best_flrw.omegam, z_max=Z_MAX)


def test_each_report_has_its_figures(flat, void, free):
    always = {"contrast", "cone_today", "copernican_tests", "beyond", "probes", "triangle"}
    assert set(free.figures) == always
    assert (
        set(flat.figures)
        == set(void.figures)
        == always | {"residuals", "slice_t_star", "best_profile"}
    )


@pytest.mark.parametrize(("run", "surface", "quantity"), CASES, indirect=["run"])
def test_a_panel_draws_the_posterior_of_its_quantity(run, surface, quantity):
    axes = panel_of(run, surface, quantity)
    x, found = drawn.posterior(axes)
    assert_close(found, run.band(lambda model: along(surface, quantity, model, x)), quantity)
    end = {"cone_today": Z_MAX if run.data else 1.75, "slice_today": 3000}.get(surface, 1)
    assert len(x) > 40
    assert x[0] < 0.02 * end
    assert x[-1] == pytest.approx(end)
    assert drawn.in_view(axes, x, found)


@pytest.mark.parametrize(
    ("run", "surface", "quantity"), [x for x in CASES if x[2] != "H_perp"], indirect=["run"]
)
def test_a_panel_draws_the_prior_of_its_table(run, surface, quantity):
    axes = panel_of(run, surface, quantity)
    x, *found = drawn.band(axes, "prior (95%)")
    table = read_table(run.folder / "tables" / f"{surface}_{quantity}.txt")
    axis = next(iter(table.values()))
    rows = np.abs(axis - x[:, None]).argmin(axis=1)
    assert_close(x, axis[rows])
    expected = [table["prior_low95"][rows], table["prior_high95"][rows]]
    assert_close(np.clip(found, *axes.get_ylim()), np.clip(expected, *axes.get_ylim()), quantity)


@pytest.mark.parametrize("quantity", ["D", "H", "rho", "drift"])
def test_the_prior_band_holds_95_per_cent_of_the_prior(flat, quantity):
    z, low, high = drawn.band(panel_of(flat, "cone_today", quantity), "prior (95%)")[:, 10::20]
    cells = (np.arange(40) + 0.5) / 40
    grid = [Flat(H0, omegam) for H0 in 60 + 20 * cells for omegam in 0.25 + 0.11 * cells]
    prior = np.array([getattr(model.cone(z), quantity) for model in grid])
    assert_prior_level((prior < low).mean(axis=0), 0.025)
    assert_prior_level((prior < high).mean(axis=0), 0.975)


@pytest.mark.parametrize(("surface", "quantity"), [x[1:] for x in CASES if x[0] == "void"])
def test_the_truth_and_the_best_flrw_are_drawn(void, surface, quantity):
    axes = panel_of(void, surface, quantity)
    x, y = drawn.line(axes, "truth")
    assert_close(y, along(surface, quantity, void.truth, x), quantity)
    assert drawn.in_view(axes, x, y)
    x, y = drawn.line(axes, "best FLRW")
    expected = along(surface, quantity, best_flrw(void), x)
    assert y == pytest.approx(expected, abs=3 * FIT * np.abs(expected).max() + 1e-4)


@pytest.mark.parametrize(("surface", "quantity"), [x[1:] for x in CASES if x[0] == "free"])
def test_without_data_the_papers_two_models_are_drawn(free, surface, quantity):
    axes = panel_of(free, surface, quantity)
    models = {
        "\u039bCDM (70, 0.3)": flrw(70, 0.3),
        "GBH void": gbh_void(80, 0.13, 2000, 1280, 1.75),
    }
    for entry, model in models.items():
        x, y = drawn.line(axes, entry)
        assert_close(y, along(surface, quantity, model, x), quantity)


@pytest.mark.parametrize("quantity", ["D", "H", "rho"])
@pytest.mark.parametrize("run", ["flat", "void", "free"], indirect=True)
def test_the_ratios_are_to_the_reference_model(run, quantity):
    axes, reference = ratio_panel(run, quantity), run.best_flrw if run.data else Flat(70, 0.3)
    z, found = drawn.posterior(axes)
    z, found = z[z > 0], found[:, z > 0]
    divisor = getattr(reference.cone(z), quantity)
    expected = run.band(lambda model: getattr(model.cone(z=z), quantity))
    assert found == pytest.approx(expected / divisor, rel=FIT)
    assert drawn.in_view(axes, z, found)
    prior = drawn.band(panel_of(run, "cone_today", quantity), "prior (95%)")[1:, -len(z) :]
    assert drawn.band(axes, "prior (95%)")[1:, -len(z) :] == pytest.approx(prior / divisor, rel=FIT)


def points_on_the_cone(flat, quantity):
    """Each series of z, value and error. Supernovae are binned, and turned into distances."""
    series = [[x.z, x.value, x.sigma] for x in flat.data.values() if x.quantity == quantity]
    if quantity == "D":
        z, value, sigma = flat.data["cobaya_ltb.Union21"].residuals(flat.best_flrw)
        D, per_magnitude = flat.best_flrw.cone(z).D, np.log(10) / 5
        series.append([z, D * (1 + per_magnitude * value), D * per_magnitude * sigma])
    return series


@pytest.mark.parametrize("quantity", ["D", "H", "rho", "drift"])
def test_the_data_are_drawn_where_they_were_measured(flat, quantity):
    axes = panel_of(flat, "cone_today", quantity)
    series = zip(drawn.points(axes), points_on_the_cone(flat, quantity), strict=True)
    for found, (z, value, sigma) in series:
        assert found == pytest.approx(np.array([z, value, sigma, sigma]), rel=1e-3)
        assert drawn.in_view(axes, z, value)


@pytest.mark.parametrize("quantity", ["D", "H", "rho"])
def test_the_data_are_divided_as_the_bands_are(flat, quantity):
    found = drawn.points(ratio_panel(flat, quantity))
    for points, (z, value, sigma) in zip(found, points_on_the_cone(flat, quantity), strict=True):
        divisor = getattr(flat.best_flrw.cone(z), quantity)
        expected = np.array([z, value / divisor, sigma / divisor, sigma / divisor])
        assert points == pytest.approx(expected, rel=1e-3)  # the divisor is interpolated


@pytest.mark.parametrize(
    ("run", "label"),
    [*(("void", x) for x in HISTOGRAMS), *(("flat", x) for x in list(HISTOGRAMS)[:3])],
    indirect=["run"],
)
def test_a_histogram_holds_each_rows_weight(run, label):
    figure, function = HISTOGRAMS[label]
    axes = drawn.panel(run.figures[figure], "probability", label)
    heights, edges = drawn.histogram(axes, "68%")
    values = [function(model) for model in run.models]
    assert heights == pytest.approx(np.histogram(values, edges, weights=WEIGHTS)[0] / WEIGHTS.sum())
    assert heights.sum() == pytest.approx(1)
    assert np.count_nonzero(heights) >= 4
    assert axes.get_xlim() == pytest.approx(edges[[0, -1]])
    assert drawn.rules(axes, "best FLRW") == ([pytest.approx(function(best_flrw(run)), 2e-3)], [])
    if run.truth:
        assert drawn.rules(axes, "truth") == ([pytest.approx(function(run.truth))], [])


def test_the_priors_histogram_is_the_prior(flat):
    axes = drawn.panel(flat.figures["cone_today"], "probability", "$H_0$ [km/s/Mpc]")
    heights, edges = drawn.histogram(axes, "prior (95%)")
    shares = stats.uniform(60, 20).cdf(edges[1:]) - stats.uniform(60, 20).cdf(edges[0])
    assert np.abs(heights.cumsum() - shares).max() < 4 * 0.5 / np.sqrt(N_PRIOR)
    assert heights.sum() > 0.2


def test_the_spacetime_diagram_is_of_one_typical_row(flat):
    axes = drawn.panel(flat.figures["beyond"], "$t$ [Gyr]", "$r$ [Mpc]")
    marks = {line.get_label(): np.array(line.get_data()) for line in axes.lines}
    r, t = marks["today's cone"]
    (row,) = [model for model in flat.models if abs(model.t0 - t[0]) < 1e-4]
    low, high = flat.band(lambda model: model.t0)[[1, 3]]
    assert low <= row.t0 <= high
    cone = row.cone(np.linspace(0, 2 * Z_MAX, 4000))
    assert t == pytest.approx(np.interp(r, cone.r, cone.t), abs=1e-4)
    assert r[-1] == pytest.approx(row.cone([Z_MAX]).r[0], rel=1e-5)
    assert drawn.in_view(axes, r, t)

    # In conformal time light moves at 45 degrees, so `lag`, by how much an event is before
    # today's cone, is constant on an earlier cone. The cut-off runs inwards from the cone's end.
    def lag(r, t):
        return np.interp(-t, -cone.t, cone.r, right=np.nan) - r

    r_max = lag(0, T_STAR)
    expected = np.array([[0, r_max], [T_STAR, T_STAR]])
    assert marks["slice $t$ = 11 Gyr"] == pytest.approx(expected, rel=1e-5)
    earlier, cut_off = marks["cone $w$ = 11 Gyr"], marks[r"cut-off $\mathcal{W}$"]
    assert lag(*earlier) == pytest.approx(r_max, rel=1e-4)
    assert lag(*cut_off) == pytest.approx(2 * (r[-1] - cut_off[0]), abs=0.1)
    assert cut_off[:, 0] == pytest.approx([r[-1], t[-1]], rel=1e-5)
    assert cut_off[:, -1] == pytest.approx(earlier[:, -1], rel=1e-5)
