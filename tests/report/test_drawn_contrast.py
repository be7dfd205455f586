"""The figure of the density contrast, against each row's mean densities."""

import numpy as np
import pytest

from cobaya_ltb.probes import lcdm_rms

import drawn
from known_chains import assert_close, assert_prior_level, contrast, read_table

VARIANCE = "\u039bCDM cosmic variance (95%)"
BACKGROUNDS = [("void", "the last shell", None), ("free", "3000 Mpc", 3000)]


def panels(run, background="the last shell"):
    figure, signed = (
        run.figures["contrast"],
        f"mean density inside $r$ today,\nagainst {background}",
    )
    labels = f"{signed} [%]", "half-width of the 95% range [%]"
    return [drawn.panel(figure, label, "$r$ [Mpc]") for label in labels]


@pytest.mark.parametrize(("run", "name", "background"), BACKGROUNDS, indirect=["run"])
def test_the_posterior_and_its_half_width(run, name, background):
    signed, widths = panels(run, name)
    r, found = drawn.posterior(signed)
    expected = run.band(lambda model: contrast(model, r, background))
    assert_close(found / 100, expected)
    reach = background or min(model.r_reach for model in run.models)
    assert r[[0, -1]] == pytest.approx([50, 0.75 * reach], rel=1e-5)
    assert drawn.in_view(signed, r, found)
    x, half = drawn.line(widths, "median")
    shown = expected[4] - expected[0] > 2e-5  # a narrower band is the model's own doing
    assert x == pytest.approx(r)
    assert_close(half[shown] / 100, (expected[4] - expected[0])[shown] / 2)
    assert drawn.in_view(widths, r, half[0])


@pytest.mark.parametrize(("run", "name"), [x[:2] for x in BACKGROUNDS], indirect=["run"])
def test_the_prior_and_its_half_width(run, name):
    (signed, widths), table = panels(run, name), read_table(run.folder / "tables" / "contrast.txt")
    r, low, high = drawn.band(signed, "prior (95%)")
    assert_close(
        [r, low / 100, high / 100], [table[x] for x in ("r", "prior_low95", "prior_high95")]
    )
    assert drawn.in_view(signed, r, [low, high])
    (grey,) = [line for line in widths.lines if line.get_color() == "#AAAAAA"]
    shown = high - low > 2e-3
    assert np.array(grey.get_data())[:, shown] == pytest.approx(
        np.array([r, (high - low) / 2])[:, shown]
    )


def test_deep_inside_a_void_the_priors_contrast_is_minus_its_depth(void):
    _, low, high = drawn.band(panels(void)[0], "prior (95%)")[:, 0]
    for edge, level in ((low, 0.025), (high, 0.975)):
        assert_prior_level((edge / 100 + 0.5) / 0.8, level)  # the depth is from -0.3 to 0.5


def test_the_truth(void):
    r, y = drawn.line(panels(void)[0], "truth")
    assert_close(y / 100, contrast(void.truth, r))
    assert y[0] == pytest.approx(-23, abs=0.1)


def test_flrw_has_no_contrast_and_no_width(flat):
    signed, widths = panels(flat)
    assert np.abs(drawn.posterior(signed)[1]).max() < 1e-4
    assert np.isnan(drawn.line(widths, "median")[1]).all()


@pytest.mark.parametrize(("run", "name"), [x[:2] for x in BACKGROUNDS], indirect=["run"])
def test_cosmic_variance_is_drawn_at_95_per_cent(run, name):
    signed, widths = panels(run, name)
    r = drawn.posterior(signed)[0]
    below, above = sorted(drawn.lines(signed, VARIANCE), key=lambda xy: xy[1, 0])
    assert below == pytest.approx(np.array([r, -196 * lcdm_rms(r)]))
    assert above == pytest.approx(np.array([r, 196 * lcdm_rms(r)]))
    assert drawn.line(widths, VARIANCE) == pytest.approx(above)


def test_each_tick_stands_at_the_number_that_it_shows(void):
    signed = panels(void)[0]
    shown = [float(x.get_text().replace("\u2212", "-")) for x in signed.get_yticklabels()]
    assert len(shown) >= 5
    assert shown == pytest.approx(signed.get_yticks())


def test_only_a_model_that_fits_worse_has_its_limits_marked(lump, void):
    assert ["fits worse" in text.get_text() for text in panels(lump)[1].texts] == [True]
    assert not panels(void)[1].texts
