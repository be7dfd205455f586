"""Three runs on which a verdict from the posterior alone says the opposite of the data."""

import re

import pytest

from cobaya_ltb import InputError
from cobaya_ltb.analysis import compare, write_report

import drawn
from helpers import PCN, free_model, run, sentence

DATA = ["Union21", "BAO", "CMB"]


def sampled(info, root):
    run(
        info | {"sampler": {PCN: {"min_ess": 300, "Rminus1_stop": 0.2, "seed": 1}}},
        output=str(root),
    )
    return root


def answers(root, **options):
    with drawn.captured():
        text = (write_report(root, n_samples=300, **options) / "summary.txt").read_text("utf-8")
    assert not re.search(r"\bhomogeneity", text, re.I)
    opening = text.split("\n\n")[1]
    return [" ".join(x.split()) for x in re.split(r"(?m)^\d\. .*\?$", opening)[1:]]


@pytest.mark.slow
def test_a_void_that_fits_badly_is_what_is_disfavoured(tmp_path):
    params = {"void_depth": {"prior": [0.4, 0.46]}, "void_radius": {"prior": [400, 600]}}
    info = free_model(DATA, params) | {"theory": {"cobaya_ltb.ParametricVoid": {"z_max": 2.4}}}
    void, flat = (
        sampled(info, tmp_path / "void"),
        sampled(free_model(DATA, n_modes=0), tmp_path / "flat"),
    )
    preference, fit, limits = answers(void, flrw=flat)
    assert preference.startswith("No:") and "LCDM alone, p = 0.17" in preference
    runs = compare([void, flat])
    excess = runs.entries[0].best_chi2 - runs.entries[1].best_chi2
    assert excess > 20
    assert fit.startswith(f"Worse, by {excess:.1f} in chi2")
    assert "disfavoured" in fit and f"ln B = {runs.bayes_factor('void', 'flat').value:+.2f}" in fit
    assert fit.endswith("favours FLRW.")
    assert "do not quote these limits" in limits
    with pytest.raises(InputError, match="given as FLRW is not homogeneous"):
        write_report(flat, flrw=void)


@pytest.mark.slow
def test_a_void_that_the_data_demand_is_found(tmp_path):
    info = free_model(DATA, contrast_at=[300])
    info["likelihood"]["counts"] = "lambda delta_r300: -0.5 * ((delta_r300 + 0.2) / 0.03) ** 2"
    preference, fit, limits = answers(sampled(info, tmp_path / "run"))
    assert preference.startswith("Yes:") and "LCDM alone, p < 2e-05" in preference
    assert "would be No without counts." in preference
    assert float(re.match(r"Better, by (\S+) in chi2", fit)[1]) > 55
    assert sentence(limits, "300", "most on counts.")


@pytest.mark.slow
def test_limits_that_a_sampled_amplitude_has_made_are_not_credited_to_the_data(tmp_path):
    params = {"profile_amplitude": {"prior": {"dist": "loguniform", "a": 0.001, "b": 0.4}}}
    info = free_model([*DATA, "KSZ"], params, contrast_at=[100, 1000])
    limits = answers(sampled(info, tmp_path / "run"))[2]
    assert re.search(r"The sampled profile_amplitude is below 0\.0[1-4]", limits)
    assert sentence(limits, "from 100 to", "sampled amplitude")
