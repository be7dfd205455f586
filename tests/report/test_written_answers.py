"""The words of the three answers, for findings that are set by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cobaya_ltb.analysis import Omissions, Rival
from cobaya_ltb.analysis.best_fit import Fit
from cobaya_ltb.analysis.contrast import Limit
from cobaya_ltb.analysis.copernican import CopernicanTest, Profile
from cobaya_ltb.analysis.prior_share import Support
from cobaya_ltb.report.answers import (
    _amplitudes,
    _at_radii,
    _evidence,
    _goodness,
    _limits,
    preference,
)
from cobaya_ltb.report.copernican import details
from cobaya_ltb.report.text import paragraph

from helpers import sentence
from known_chains import numbers

NEAR = Limit(300, -0.02, 0, 0.03, -0.3, 0.3, 0.02)


def found(p, p_flrw=0.5, p_without=None, sign=1, rivals=None, point=(None, None, 0), **fields):
    r, contrast, sigma = np.array([[100, 312, 900], [0.2, -0.1, 0.01], [0.2, 0.02, 0.01]])
    test = CopernicanTest(
        p, p_flrw, 0.1, 1.5, {}, 3, 0, {}, {}, Profile(r, sign * contrast, sigma, r), 1
    )
    rivals = {name: Rival(5, p_with, 1, 6, 1) for name, p_with in (rivals or {}).items()}
    return replace(test, rivals=rivals, robustness=Omissions(*point, p_without or {}), **fields)


def test_only_a_small_p_comes_with_the_sign_of_the_clearest_contrast():
    assert sentence(preference(found(0.01, 0.01)), "underdensity", "of 10.0 +- 2.0%", "310 Mpc")
    assert sentence(preference(found(0.01, 0.01, sign=-1)), "overdensity", "of 10.0", "310 Mpc")
    assert "density" not in preference(found(0.06, 0.01))
    assert "overstates" not in preference(found(0.01, 0.01))
    assert "overstates" in preference(found(0.01, 0.01, sign=3))


def test_the_details_name_no_feature_without_a_signal():
    assert "underdensity" in " ".join(details(found(0.04)))
    assert "underdensity" not in " ".join(details(found(0.06)))
    assert "underdensity" not in " ".join(details(found(0.04, rivals={"curvature": 0.06})))


def test_the_details_name_a_likelihood_whose_points_were_not_checked():
    fits = {"flrw_fit": {"aa": (3, 2.0)}, "flrw_chi2": {"bb": 1.0}}
    test = replace(found(0.01), p_without={"aa": 0.3, "bb": 0.4}, **fits)
    assert "single data point in bb." in " ".join(details(test))
    for other in (replace(test, p_without={"aa": 0.3}), replace(test, p=0.2)):
        assert "single data point" not in " ".join(details(other))


def test_a_contrast_within_two_errors_of_zero_is_given_no_sign():
    assert "density of" not in preference(found(0.01, 0.01, sign=0.39))  # 3.9 +- 2.0%
    assert "underdensity of 4.1" in preference(found(0.01, 0.01, sign=0.41))


def test_a_rival_that_adds_no_parameter_does_not_count():
    test = found(0.02, rivals={"curvature": 0.03})
    free_already = replace(test, rivals=test.rivals | {"w0wa": Rival(0, 0.06, 0, 0, 0)})
    assert free_already.p_homogeneous == 0.03 and "two homogeneous" in preference(free_already)


@pytest.mark.parametrize(
    ("p", "rivals", "word", "named"),
    [
        (0.06, {"curvature": 0.01}, "No", []),
        (0.06, {"curvature": 0.001}, "No", ["curvature"]),
        (0.002, {"curvature": 0.001, "w0wa": 0.0025, "step": 0.9, "dark_energy": 0.9}, "Yes", []),
        (0.002, {"curvature": 0.001, "w0wa": 0.01}, "Mildly", []),
        (0.002, {"curvature": 0.3, "w0wa": 0.01, "w0wa+curvature": 0.4}, "No", ["curvature"]),
        (0.002, {"curvature": 0.01, "w0wa": 0.3, "w0wa+curvature": 0.4}, "No", ["w0-wa"]),
        (0.002, {"curvature": 0.01, "w0wa+curvature": 0.4}, "No", ["w0-wa", "curvature"]),
    ],
)
def test_the_answer_follows_the_largest_p_of_the_rivals_that_count(p, rivals, word, named):
    test = found(p, 0.001, rivals=rivals)
    text = preference(test)
    assert text.startswith(f"{word}: ") and f"p = {p:#.2g}" in text
    assert f"p_homogeneous = {test.p_homogeneous:#.2g}" in text
    blamed = sentence(text, "no longer") + sentence(text, "is favoured")
    assert [x for x in ("w0-wa", "curvature") if x in blamed] == named


def test_one_point_is_not_blamed_alone_if_other_data_favour_a_profile():
    fields = {"point": ("H at z = 1 in clocks", "clocks", 0.4)}
    text = preference(found(0.01, p_without={"clocks": 0.02, "candles": 0.03}, **fields))
    assert numbers(sentence(text, "other than clocks")) == [0.02] and "candles" not in text
    text = preference(found(0.01, p_without={"clocks": 0.2, "candles": 0.3}, **fields))
    assert "other than" not in text and sentence(text, "disappears").endswith("candles.")


def test_one_point_or_an_untried_rival_is_never_a_plain_yes():
    on_one = preference(found(0.001, point=("H at z = 1", "clocks", 0.4)))
    assert not on_one.startswith("Yes") and "H at z = 1" in on_one and "= 0.40" in on_one
    assert "H at" not in preference(found(0.001, point=("H at z = 1", "clocks", 0.04)))
    untried = preference(found(0.001, unasked={"w0wa": "mine fails."}))
    assert untried.startswith("Yes, but") and "w0wa" in untried and "mine fails" in untried


@pytest.mark.parametrize(
    ("p_without", "needed"),
    [({"aa": 0.01, "bb": 0.2}, ["bb"]), ({"aa": None, "bb": 0.04}, ["aa"]), ({"aa": 0.01}, [])],
)
def test_a_small_p_names_the_data_that_it_needs(p_without, needed):
    assert [x for x in p_without if x in preference(found(0.01, 0.01, p_without))] == needed


@pytest.mark.parametrize("is_settled", [True, False])
def test_a_better_fit_counts_its_parameters_and_admits_an_unfinished_search(is_settled):
    own = Fit(None, {"a": 10.0}, {}, {}, n_free=5, is_settled=is_settled)
    data = SimpleNamespace(homogeneous=Fit(None, {"a": 14.0}, {}, {}, n_free=2))
    text = _goodness(SimpleNamespace(best=own, data=data, chi2_over_flrw=-4.0))
    assert text.startswith("Better") and numbers(text) == [4, 10, 14, 3]
    assert ("the minimum may be lower" in text) != is_settled
    assert "the noise" not in text
    rough = own._replace(parameters={"xi_f_0": -5.0, "H0": 70})
    assert "the noise" in _goodness(SimpleNamespace(best=rough, data=data, chi2_over_flrw=-4))


@pytest.mark.parametrize(
    ("value", "shown", "favoured"),
    [(2.5, "+2.50", "this model"), (-2.5, "-2.50", "FLRW"), (-0.001, "0.00", "neither")],
)
def test_the_bayes_factor_favours_the_side_of_its_sign(value, shown, favoured):
    text = _evidence(SimpleNamespace(log_B=(value, 0.1)))
    assert sentence(text, "ln B").startswith(f"It is ln B = {shown} +- 0.10 ")
    assert text.endswith(f"favours {favoured}.")


@pytest.mark.parametrize("leader", ["gas", "candles"])
def test_a_limit_that_depends_on_ksz_says_what_that_assumes(leader):
    quantities = {"gas": "kSZ", "candles": "mu"}.items()
    residuals = {x: SimpleNamespace(points=SimpleNamespace(quantity=q)) for x, q in quantities}
    found = SimpleNamespace(
        limits=[NEAR],
        chi2_over_flrw=0,
        support=Support({300: [leader, None]}, {}, [], []),
        data=SimpleNamespace(residuals=residuals),
    )
    text = " ".join(_limits(found))
    assert sentence(text, "300", "most on", leader, "prior")
    assert ("gas were smoother" in text) == (leader == "gas")


def limits_in_words(*limits):
    support = Support({x.radius: [] for x in limits}, {}, [], [])
    data = SimpleNamespace(residuals={})
    found = SimpleNamespace(limits=limits, support=support, chi2_over_flrw=0, data=data)
    return " ".join(_limits(found))


def test_limits_say_if_their_sign_is_the_priors():
    void = Limit(300, -0.04, -0.01, -1e-4, -0.3, -0.002, 0.02)
    bump = Limit(300, 1e-4, 0.01, 0.04, 0.002, 0.3, 0.02)
    assert sentence(limits_in_words(void), "prior assumes", "underdensity")
    assert sentence(limits_in_words(bump), "prior assumes", "overdensity")
    assert "prior assumes" not in limits_in_words(void._replace(prior_high=0.3))


def test_limits_name_the_radius_that_is_widest_against_cosmic_variance():
    far = NEAR._replace(radius=1000, rms=0.003)  # 0.05 / (2 * 1.96 * 0.003) = 4.25
    assert numbers(sentence(limits_in_words(NEAR, far), "times as wide")) == [1000, 4.25]


@pytest.mark.parametrize("formula", ["p = 0.20", "p < 2e-05", "7.3 +- 2.0%", "[-0.48, +0.01]%"])
def test_a_formula_is_not_split_between_lines(formula):
    for length in range(80, 98):
        lines = paragraph(text := f"{'x' * length} {formula} and more")
        assert any(formula in line for line in lines) and " ".join(lines).split() == text.split()


def test_radii_are_given_as_a_range_only_if_none_is_left_out():
    limits = [NEAR._replace(radius=r) for r in (100, 200, 300, 500, 1000)]
    assert _at_radii(limits[1:], limits) == "At radii from 200 to 1000 Mpc"
    assert _at_radii(limits[:2] + limits[3:], limits) == "At 100, 200, 500 and 1000 Mpc"


def test_a_bound_on_an_amplitude_says_if_it_is_the_priors():
    found = SimpleNamespace(support=Support({}, {"a": 0.1, "b": 0.5}, [], []), prior_parameters="b")
    first, second = _amplitudes(found, [])
    assert "0.1" in first and "prior" not in first
    assert "0.5" in second and "prior" in second
