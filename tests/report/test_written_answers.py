"""The words of the three answers, for findings that are set by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from cobaya_ltb.analysis.best_fit import Fit
from cobaya_ltb.analysis.contrast import Limit
from cobaya_ltb.analysis.copernican import Profile
from cobaya_ltb.analysis.prior_share import Support
from cobaya_ltb.report.answers import (
    _amplitudes,
    _evidence,
    _goodness,
    _inside,
    _limits,
    preference,
)

NEAR = Limit(300, -0.02, 0, 0.03, -0.3, 0.3, 0.02)


def found(p, p_flrw, p_without=None, sign=1):
    r, contrast, sigma = np.array([[100, 312, 900], [0.2, -0.1, 0.01], [0.2, 0.02, 0.01]])
    profile = Profile(r, sign * contrast, sigma, r)
    return SimpleNamespace(
        p=p, p_flrw=p_flrw, p_without=p_without or {}, failed=[], profile=profile
    )


def test_only_a_small_p_comes_with_the_sign_of_the_clearest_contrast():
    assert "an underdensity, of -10.0% inside 310 Mpc" in preference(found(0.01, 0.01))
    assert "an overdensity, of +10.0% inside 310 Mpc" in preference(found(0.01, 0.01, sign=-1))
    assert "density" not in preference(found(0.06, 0.01))


@pytest.mark.parametrize(
    ("p", "p_flrw", "words"),
    [
        (0.002, 0.01, "Yes: p = 0.0020 against LCDM with its own lumps, and p_flrw = 0.010 "),
        (0.01, 0.002, "Mildly: p = 0.010 against LCDM with its own lumps, and p_flrw = 0.0020 "),
        (0.06, 0.002, "No: p = 0.060 "),
    ],
)
def test_the_verdict_follows_the_p_against_lcdm_with_its_lumps(p, p_flrw, words):
    assert preference(found(p, p_flrw)).startswith(words)


@pytest.mark.parametrize(
    ("p_without", "words"),
    [
        ({"a": 0.01, "b": 0.2}, "That rests on b: without it, p is above 0.05."),
        ({"a": None, "b": 0.2, "c": 0.04}, "That rests on a and b: if just one of them is dropped"),
        ({"a": 0.01, "b": 0.04}, "It stays below 0.05 without any one likelihood."),
    ],
)
def test_a_small_p_names_the_data_that_it_needs(p_without, words):
    assert words in preference(found(0.01, 0.01, p_without))


@pytest.mark.parametrize("is_settled", [True, False])
def test_a_better_fit_counts_its_parameters_and_admits_an_unfinished_search(is_settled):
    own = Fit(None, {"a": 10.0}, {}, {}, n_free=5, is_settled=is_settled)
    data = SimpleNamespace(homogeneous=Fit(None, {"a": 14.0}, {}, {}, n_free=2))
    text = _goodness(SimpleNamespace(best=own, data=data, chi2_over_flrw=-4.0))
    assert text.startswith("Better, by 4.0 in chi2 (10.0 against 14.0), with 3 more free param")
    assert ("its minimum may be lower" in text) != is_settled
    assert "follows the noise" not in text
    rough = own._replace(parameters={"xi_f_0": -5.0, "H0": 70})
    assert "follows the noise" in _goodness(
        SimpleNamespace(best=rough, data=data, chi2_over_flrw=-4)
    )


@pytest.mark.parametrize(
    ("value", "shown", "favoured"),
    [(2.5, "+2.50", "this model"), (-2.5, "-2.50", "FLRW"), (-0.001, "+0.00", "neither")],
)
def test_the_bayes_factor_favours_the_side_of_its_sign(value, shown, favoured):
    text = _evidence(SimpleNamespace(log_B=(value, 0.1)))
    assert text.startswith(f" ln B = {shown} +- 0.10 ") and text.endswith(f"favours {favoured}.")


@pytest.mark.parametrize("leader", ["gas", "candles"])
def test_a_limit_that_leans_on_ksz_says_what_that_assumes(leader):
    quantities = {"gas": "kSZ", "candles": "mu"}.items()
    residuals = {x: SimpleNamespace(points=SimpleNamespace(quantity=q)) for x, q in quantities}
    found = SimpleNamespace(
        limits=[NEAR],
        chi2_over_flrw=0,
        support=Support({300: [leader, None]}, {}, [], []),
        data=SimpleNamespace(residuals=residuals),
    )
    text = _limits(found)
    assert f"Inside 300 Mpc they lean most on {leader} and the model's prior." in text
    assert ("lowest gas factor" in text) == (leader == "gas")


def test_radii_are_given_as_a_range_only_if_none_is_left_out():
    limits = [NEAR._replace(radius=r) for r in (100, 200, 300, 500, 1000)]
    assert _inside(limits[1:], limits) == "Inside each radius from 200 to 1000 Mpc"
    assert _inside(limits[:2] + limits[3:], limits) == "Inside 100, 200, 500 and 1000 Mpc"


def test_a_bound_on_an_amplitude_says_if_it_is_the_priors():
    found = SimpleNamespace(support=Support({}, {"a": 0.1, "b": 0.5}, [], []), prior_parameters="b")
    assert _amplitudes(found, []) == [
        "The sampled a is below 0.1 (95%).",
        "The sampled b is below 0.5 (95%), which is mostly the prior's.",
    ]
