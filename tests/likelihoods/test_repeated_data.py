"""The same data in two likelihoods are found, and independent data are left in peace."""

import itertools

import numpy as np
import pytest
from cobaya import get_model

from cobaya_ltb import DataPoints
from cobaya_ltb.interface.repeated_data import shared_points
from cobaya_ltb.report import write_report

from helpers import PCN, free_model, reference, run, saved

TWICE = "counted twice"
BOSS, BOSS_BELOW_EBOSS = "bao.sdss_dr12_consensus_bao", "bao.sdss_dr12_lrg_bao_dmdh"
FOREST = "sdss_dr16_baoplus_"


def ours(name, **options):
    return {"class": f"cobaya_ltb.{name}", **options}


def warnings_of(caplog, likelihoods, **options):
    caplog.clear()
    get_model(free_model([], n_modes=0) | {"likelihood": likelihoods} | options)
    return [x.getMessage() for x in caplog.records if TWICE in x.getMessage()]


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        (ours("BAO"), ours("BAO", ruler="flrw"), "about 13 "),
        (ours("Union21"), ours("Union21", observable="distances"), "about 580 "),
        (ours("Chronometers"), ours("Chronometers", dataset="favale2023"), "about 1"),
        ({"class": "H0.riess2020"}, {"class": "H0.riess2020"}, "a measurement"),
    ],
)
def test_a_repeat_is_named_once_at_start_up(caplog, first, second, count):
    others = {"H0.freedman2020": None, "cobaya_ltb.KSZ": None}
    (warning,) = warnings_of(caplog, {"a": first, **others, "b": second})
    assert warning.startswith(f"a and b share {count}")


def with_real_data(caplog, likelihoods):
    return warnings_of(caplog, likelihoods, packages_path=str(reference("data", "cobaya_packages")))


def test_the_real_releases(caplog):
    stock = ["bao.desi_dr2", "bao.sdss_dr12_consensus_bao", "sn.pantheonplus", "sn.union3"]
    likelihoods = dict.fromkeys(stock) | {"bao": ours("BAO"), "u21": ours("Union21")}
    likelihoods |= {"shoes": ours("Supernovae", dataset="pantheonplusshoes")}
    likelihoods |= {"u3": ours("Supernovae", dataset="union3"), "cc": ours("Chronometers")}
    found = with_real_data(caplog, likelihoods | {"H0.riess2020": None, "H0.freedman2020": None})
    assert [x.split(" share")[0] for x in found if "measurements" in x] == [
        "bao.desi_dr2 and bao",
        "sn.pantheonplus and shoes",
        "sn.union3 and u3",
    ]
    # The other 8 of the 10 pairs of five supernova samples, and SH0ES.
    assert sum("some of their supernovae" in x for x in found) == 8
    assert [x.split(" share")[0] for x in found if "Cepheids" in x] == ["shoes and H0.riess2020"]
    assert len(found) == 12


@pytest.mark.parametrize(
    ("first", "second", "objects"),
    [
        ({"class": "bao.desi_2024_bao_all"}, ours("BAO"), "DESI's"),
        (ours("BAO", dataset="desi_2024_bao_all"), {"class": "bao.desi_dr2"}, "DESI's"),
        (ours("BAO", dataset="sdss_dr16_lrg_bao_dmdh"), {"class": BOSS}, "BOSS's"),
        (ours("BAO", dataset="sdss_dr16_lrg_bao_dmdh"), {"class": BOSS_BELOW_EBOSS}, None),
        (ours("BAO", dataset=f"{FOREST}lyauto"), ours("BAO", dataset=f"{FOREST}lyxqso"), None),
        ({"class": "sn.desdovekie"}, ours("Supernovae"), "their supernovae"),
        (ours("Supernovae", z_range=[0.01, 0.1]), ours("Supernovae", z_range=[0.1, 3]), None),
    ],
)
def test_two_analyses_of_one_survey(caplog, first, second, objects):
    found = with_real_data(caplog, {"a": first, "b": second})
    assert [f"a and b share some of {objects}" in x for x in found] == [True] * bool(objects)


def test_a_survey_is_known_without_its_files_but_not_with_a_users(caplog, tmp_path):
    ladders = {"H0.riess2018a": None, "H0.riess2020": None, "H0.freedman2020": None}
    (warning,) = warnings_of(caplog, ladders)
    assert warning.startswith("H0.riess2018a and H0.riess2020 share some of the Cepheids")
    own = ours("Union21", data_file=str(saved(tmp_path, "0.3 41.5 0.1\n0.9 44.4 0.1")))
    assert not warnings_of(caplog, {"a": ours("Union21"), "b": own})


def mock(rng, z, common=0.0, decimals=8):
    noise = rng.normal(0, 0.15, len(z)) + rng.normal(0, common)
    value = np.round(5 * np.log10(z) + 43 + noise, decimals)
    errors = {"covariance": 0.15**2 * np.eye(len(z)) + common**2} if common else {"sigma": 0.15}
    return DataPoints(value, 0, z=z, quantity="mu", **errors)


@pytest.mark.parametrize(("common", "decimals"), [(0, 8), (0, 2), (2, 8)])
@pytest.mark.parametrize("size", [3, 13, 400])
def test_mocks_at_the_same_redshifts_are_independent(size, common, decimals):
    rng = np.random.default_rng(size)
    z = rng.uniform(0.01, 1, size).round(2)
    mocks = [mock(rng, z, common, decimals) for _ in range(10)]
    assert not any(shared_points(*pair) for pair in itertools.combinations(mocks, 2))
    assert shared_points(mocks[0], mocks[0]) == size


def test_an_overlap_is_found_in_any_order_and_with_any_offset():
    rng = np.random.default_rng(0)
    whole = mock(rng, rng.uniform(0.01, 1, 1000))
    rows = np.arange(520), rng.permutation(np.arange(480, 1000))
    parts = [
        DataPoints(whole.value[x] + offset, 0, 0.15, z=whole.z[x], quantity="mu")
        for x, offset in zip(rows, (0, -19.3), strict=True)
    ]
    assert shared_points(*parts) == pytest.approx(40, abs=2)


def test_the_summary_warns(tmp_path, rough_figures):
    info = free_model([], n_modes=0) | {"sampler": {PCN: {"seed": 1, "max_samples": 40}}}
    info["likelihood"] = {"a": ours("Chronometers"), "b": ours("Chronometers")}
    info["likelihood"] |= {"H0.riess2018a": None, "H0.riess2020": None}
    run(info, output=str(tmp_path / "run"))
    folder = write_report(tmp_path / "run", n_samples=20, progress=False)
    opening = (folder / "summary.txt").read_text("utf-8").split("\n\n")[0]
    assert "WARNING: a and b share about 19 measurements" in opening
    assert "H0.riess2020 share some of the Cepheids" in " ".join(opening.split())
