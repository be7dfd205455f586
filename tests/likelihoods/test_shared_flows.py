"""Several data sets with flows are one joint Gaussian."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model, run
from scipy import stats

from cobaya_ltb.analysis import copernican_test, search_sky
from cobaya_ltb.analysis.linear_response import LinearResponse
from cobaya_ltb.geometry import lambda_void
from cobaya_ltb.geometry.off_centre.directions import unit_vectors
from cobaya_ltb.probes import flows
from cobaya_ltb.runs.inputs import updated_input
from cobaya_ltb.runs.null_model import null_model

from helpers import FREE
from made_up_sky import DIPOLE, SN, VOID, at, sample, sky_input, write_table

AWAY = at(0.2, 300, 100, 120, 0)
VARIANCE = {FREE: {"n_modes": 0, "cosmic_variance": True}}


def split_input(table, offsets, theory=None, dipole=True):
    """The rows of a table are dealt out to as many likelihoods as there are `offsets`."""
    info, rows = sky_input(table, theory, dipole), np.loadtxt(table)
    del info["likelihood"][SN]
    for i, offset in enumerate(offsets):
        np.savetxt(part := f"{table}.{i}", rows[i :: len(offsets)], header="z mu sigma l b")
        options = {"class": SN, "data_file": part, "flows": True, "offset": offset}
        info["likelihood"][f"part{i}"] = options
    return info


def joint_covariance(n_parts, sigma):
    """That of our velocity and of the moduli, in the order of `split_input`."""
    order = np.concatenate([np.arange(150)[i::n_parts] for i in range(n_parts)])
    z, directions = (x[order] for x in sample())
    gain = np.r_[1, 1, 1, 5 / np.log(10) * flows.log_distance_per_velocity(z)]
    velocities = flows.covariance(np.r_[0, 0, 0, z], np.vstack([np.eye(3), directions]))
    noise = np.r_[np.full(3, 150.0), np.repeat(sigma, 150 // n_parts)]
    return np.outer(gain, gain) * velocities + np.diag(noise**2)


@pytest.mark.parametrize(
    ("theory", "point", "dipole"),
    [
        (None, AWAY, True),
        (None, AWAY, False),
        ({VOID: None}, [0.2, 300], True),
        (VARIANCE, np.linspace(-1, 1, 24), True),
    ],
)
def test_a_table_in_three_parts_has_the_likelihood_of_the_whole(theory, point, dipole, tmp_path):
    table = write_table(tmp_path, sigma=0.02)
    whole = get_model(sky_input(table, theory, dipole, flows=True, offset="fixed"))
    parts = get_model(split_input(table, ["fixed"] * 3, theory, dipole))
    assert parts.loglike(point)[0] == pytest.approx(whole.loglike(point)[0], abs=2e-3)


def test_marginalised_and_sampled_offsets_give_the_joint_gaussian(tmp_path):
    table = write_table(tmp_path, sigma=0.02)
    model = get_model(split_input(table, ["sampled", "marginalised", "fixed"]))
    covariance = joint_covariance(3, [0.02] * 3)
    covariance[53:103, 53:103] += 1e4
    parts = [model.likelihood[f"part{i}"] for i in range(3)]
    for offset in (0.0, 0.05):  # only the first part's parameter changes, so a cache would be stale
        found = -2 * model.loglike(AWAY | {"sn_offset": offset})[0]
        misses = [620 * unit_vectors(271.9, 29.6) - model.likelihood[DIPOLE].predict()]
        misses += [np.loadtxt(x.data_file)[:, 1] - x.predict() for x in parts]
        misses[1] -= offset
        misses = np.concatenate(misses)
        assert found == pytest.approx(misses @ np.linalg.solve(covariance, misses), abs=2e-3)


def test_mocks_of_two_tables_share_their_flows(tmp_path):
    model = get_model(split_input(write_table(tmp_path), ["fixed"] * 2))
    model.loglikes(AWAY)
    members, rng = (
        [model.likelihood[x] for x in (DIPOLE, "part0", "part1")],
        np.random.default_rng(3),
    )
    factors = 1, 0.02, 0.05
    draws = [
        np.hstack(
            [x.draw_mock(y, rng)[0] - x.predict() for x, y in zip(members, factors, strict=True)]
        )
        for _ in range(300)
    ]
    root = np.linalg.cholesky(joint_covariance(2, [0.002, 0.005]))
    white = np.linalg.solve(root, np.transpose(draws))
    for part in (white[:3], white[3:78], white[78:88], white[88:]):
        assert stats.kstest(part.ravel(), "norm").pvalue > 1e-3
    np.testing.assert_array_equal(members[2].draw_mock(1, None)[0], members[2].predict())


def test_splitting_a_table_changes_neither_the_search_nor_the_test(tmp_path):
    table = write_table(tmp_path, lambda_void(70, 0.3, 0.2, 200), (60, 0, 0), sigma=0.02)
    inputs = sky_input(table, flows=True, offset="fixed"), split_input(table, ["fixed"] * 2)
    whole, parts = map(search_sky, inputs)
    assert whole.best.score > 2
    np.testing.assert_allclose(parts.scores, whole.scores, atol=0.01)
    assert not parts.warnings
    whole, parts = map(copernican_test, inputs)
    assert parts.statistic == pytest.approx(whole.statistic, abs=0.01)


def test_the_chi2_under_lcdm_has_all_of_the_flows_in_its_covariance(tmp_path):
    """As in a chain. The void's outflow is spherical, and would otherwise add 5 to chi2.

    The latents of cosmic variance reproduce that part of the flows to a tenth.
    """
    table = write_table(tmp_path, lambda_void(70, 0.3, 0.2, 200), sigma=0.02)
    info = split_input(table, ["fixed"] * 2, {FREE: {"n_modes": 0}})
    best = LinearResponse(null_model(updated_input(info), 0.0, None)).best
    point = {name: best[name] for name in ("H0_out", "omegam_out")}
    expected = get_model(info | {"params": point}).loglikes({}, as_dict=True)[0]
    for found in (copernican_test(info), search_sky(info)):
        for name in ("part0", "part1"):
            assert found.flrw_fit[name] == (75, pytest.approx(-2 * expected[name], abs=0.5))


def test_the_limit_on_rows_counts_all_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("cobaya_ltb.likelihoods.sky.MOST_ROWS_WITH_FLOWS", 100)
    with pytest.raises(LoggedError, match="100 rows in all, and there are 150"):
        get_model(split_input(write_table(tmp_path), ["fixed"] * 2))


def test_post_adds_a_table_only_beside_those_that_share_its_flows(tmp_path):
    both = split_input(write_table(tmp_path, sigma=0.02), ["fixed"] * 2, {VOID: None}, False)
    tables, output = both["likelihood"], str(tmp_path / "run")
    first = both | {"likelihood": {"part0": tables["part0"]}, "output": output}
    run(first | {"sampler": {"cobaya_ltb.PCN": {"max_samples": 20, "seed": 1}}})
    post = {"suffix": "more", "add": {"likelihood": {"part1": tables["part1"]}}}
    with pytest.raises(LoggedError, match="list part0 under both"):
        run({"output": output, "post": post})
    with pytest.raises(LoggedError, match="list part0 under both"):
        run({"output": output, "post": {"suffix": "dipole", "add": {"likelihood": {DIPOLE: None}}}})
    post = {
        "suffix": "both",
        "remove": {"likelihood": {"part0": None}},
        "add": {"likelihood": tables},
    }
    row = run({"output": output, "post": post})[1].products()["sample"][0].data.iloc[0]
    expected = get_model(both).loglike([row["void_depth"], row["void_radius"]])[0]
    assert row["chi2"] == pytest.approx(-2 * expected, abs=1e-3)
