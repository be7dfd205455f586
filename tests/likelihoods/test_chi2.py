import re

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from cobaya.bib import get_bib_info
from scipy.integrate import quad

from cobaya_ltb import Chronometers, Distances, Union21

from helpers import free_model, lcdm_point, reference, small_model

Z = np.array([1.2, 0.3, 0.3, 0.7])
H = 70 * np.sqrt(0.3 * (1 + Z) ** 3 + 0.7)
D = [
    299792.458 / 70 * quad(lambda x: (0.3 * (1 + x) ** 3 + 0.7) ** -0.5, 0, z)[0] / (1 + z)
    for z in Z
]
DRIFT = ((1 + Z) * 70 - H) / 977.79222168


def chi2(name, values=None, **options):
    model = get_model(small_model({f"cobaya_ltb.{name}": options}, z_max=2))
    return -2 * model.loglike(lcdm_point(model, **(values or {})))[0]


def test_published_check_values():
    assert chi2("Union21") == pytest.approx(563.500, abs=1e-3)
    assert chi2("Union21", offset="fixed") == pytest.approx(565.003, abs=1e-3)
    assert chi2("Chronometers") == pytest.approx(12.5444, abs=1e-4)


def test_published_files_are_read_as_they_are(tmp_path):
    folder = reference("data", "union21")
    table = str(folder / "SCPUnion2.1_mu_vs_z.txt")
    assert chi2("Union21", data_file=table) == pytest.approx(563.500, abs=1e-3)
    binned = {
        "data_file": str(folder / "binned-sne-union21-v2.txt"),
        "covariance_file": str(folder / "binned-covariance-sne-union21-v2.txt"),
    }
    assert chi2("Union21", **binned) == pytest.approx(21.293, abs=1e-3)
    assert chi2("Union21", offset="fixed", **binned) == pytest.approx(21.516, abs=1e-3)
    folder = reference("data", "chronometers")
    table = str(folder / "cc_moresco2022.txt")
    assert chi2("Chronometers", data_file=table) == pytest.approx(15.0336, abs=1e-4)
    np.savetxt(tmp_path / "bc03.txt", np.loadtxt(folder / "HzTable_MM_BC03.dat")[:, :3])
    covariance = str(folder / "cov_cc_MM_BC03.txt")
    value = chi2("Chronometers", data_file=str(tmp_path / "bc03.txt"), covariance_file=covariance)
    assert value == pytest.approx(6.4098, abs=2e-3)


def test_marginalising_the_offset_is_the_minimum_of_the_sampled_parabola():
    offsets = [-0.1, 0, 0.1]
    parabola = np.polyfit(
        offsets, [chi2("Union21", {"sn_offset": x}, offset="sampled") for x in offsets], 2
    )
    assert parabola[2] - parabola[1] ** 2 / (4 * parabola[0]) == pytest.approx(563.500, abs=1e-3)


def two_samples(folder, offsets, zero_points, params=None):
    likelihoods = {}
    for name, offset, shift in zip(("near", "far"), offsets, zero_points, strict=True):
        mu = 5 * np.log10((1 + Z) ** 2 * D) + 25 + shift
        np.savetxt(folder / name, np.column_stack([Z, mu, [0.03] * 4]))
        likelihoods[name] = {"external": Union21, "data_file": folder / name, "offset": offset}
    params = {"H0_out": 70, "omegam_out": 0.3, **(params or {})}
    return get_model(free_model([], params, n_modes=0) | {"likelihood": likelihoods})


def test_a_shared_offset_is_warned_of_and_each_sample_can_have_its_own(tmp_path, caplog):
    model = two_samples(tmp_path, ["sampled", "sampled"], [0.08, -0.07])
    assert model.prior.params == ["sn_offset"]
    (remedy,) = re.findall(r"near and far share.*'offset: (\w+)'", caplog.text)
    caplog.clear()
    model = two_samples(tmp_path, ["sampled", remedy], [0.08, -0.07])
    assert model.loglike({"sn_offset": 0.08, remedy: -0.07})[0] == pytest.approx(0, abs=1e-6)
    assert model.loglike({"sn_offset": 0.08, remedy: -0.04})[0] == pytest.approx(-2, abs=1e-3)
    assert "sn_offset" not in caplog.text


@pytest.mark.parametrize(
    ("shift", "given", "is_outside"),
    [
        (-19.3, {}, True),
        (1.3, {}, True),
        (0.9, {}, False),
        (-19.3, {"sn_offset_b": {"prior": [-20, -18]}}, False),
        (0.5, {"sn_offset_b": {"prior": {"dist": "norm", "loc": 0, "scale": 0.02}}}, True),
        (-19.3, {"sn_offset_b": 0}, True),
    ],
)
def test_a_best_offset_outside_its_prior_is_warned_of(shift, given, is_outside, tmp_path, caplog):
    two_samples(tmp_path, ["sampled", "sn_offset_b"], [0, shift], given)
    assert (f"sn_offset_b = {shift:.2f}" in caplog.text) == is_outside


@pytest.mark.parametrize(
    ("likelihoods", "papers"),
    [
        ({"BAO": {"dataset": "sdss_dr7_mgs"}}, ["Ross:2014qpa"]),
        ({"BAO": None, "CMB": None}, ["DESI:2025zgx", "Lemos:2023xhs"]),
        ({"Chronometers": None, "Union21": None}, ["Moresco:2012by", "Suzuki:2011hu"]),
        ({"Chronometers": {"dataset": "favale2023"}}, ["Favale:2023", "Moresco:2020"]),
        ({"Supernovae": None, "KSZ": None}, ["Brout:2022vxf", "SPT-3G:2026"]),
        ({"Supernovae": {"dataset": "desy5"}, "KSZ": {"D3000": 3}}, ["DES:2024jxu"]),
        ({x: {"data_file": "mine"} for x in ("BAO", "Union21", "Distances", "Velocities")}, []),
    ],
)
def test_cobaya_bib_cites_only_the_data_in_use(likelihoods, papers):
    entries = get_bib_info(free_model(likelihoods))[1]["likelihood"]
    assert re.findall(r"@\w+{(.*),", "".join(entries.values())) == papers


def test_converted_distances(tmp_path):
    mu = 5 * np.log10((1 + Z) ** 2 * D) + 25 + 0.1
    np.savetxt(tmp_path / "mu.txt", np.column_stack([Z, mu, [0.2] * 4]))
    pull = (1 - 10**-0.02) / (0.2 * np.log(10) / 5)
    value = chi2("Union21", data_file=str(tmp_path / "mu.txt"), observable="distances")
    assert value == pytest.approx(4 * pull**2)


@pytest.mark.parametrize(
    ("name", "truth", "options"),
    [
        ("Chronometers", H, {}),
        ("Distances", np.array(D), {}),
        ("Density", 0.147 * (1 + Z) ** 3, {}),
        ("RedshiftDrift", DRIFT, {}),
        ("RedshiftDrift", DRIFT * 1e-9, {"units": "1/yr"}),
        ("RedshiftDrift", DRIFT * 1e-9 * 2.99792458e10 / (1 + Z), {"units": "cm/s/yr"}),
    ],
)
def test_each_quantity_with_and_without_a_covariance(name, truth, options, tmp_path):
    pulls, sigma, correlation = np.array([1, -2, 0.5, 1]), 0.1 * truth, 0.3 + 0.7 * np.eye(4)
    np.savetxt(tmp_path / "data.txt", np.column_stack([Z, truth + pulls * sigma, sigma]))
    np.save(tmp_path / "cov.npy", correlation * np.outer(sigma, sigma))
    options = options | {"data_file": str(tmp_path / "data.txt")}
    assert chi2(name, **options) == pytest.approx(pulls @ pulls)
    value = chi2(name, covariance_file=str(tmp_path / "cov.npy"), **options)
    assert value == pytest.approx(pulls @ np.linalg.solve(correlation, pulls))


def test_current_chronometers_count_their_systematics_once():
    z, _, sigma, covariance = Chronometers({"dataset": "favale2023"}).data
    assert (len(z), z[4], sigma[4]) == (32, 0.1791, 6.2)
    np.testing.assert_allclose(np.diag(covariance), sigma**2)
    assert np.count_nonzero(covariance) == 15 * 15 + 17
    assert covariance[4, 5] == pytest.approx(78 * 78 * (0.054**2 + 0.0047**2))


@pytest.mark.parametrize(
    ("likelihood", "options", "message"),
    [
        (Distances, {}, "Set 'data_file'"),
        (Chronometers, {"dataset": "favale"}, "moresco2012, favale2023"),
        (Chronometers, {"dataset": "favale2023", "data_file": "x"}, "Keep one"),
        (Union21, {"offset": "free"}, "marginalised, fixed, sampled"),
        (Union21, {"offset": "sampled", "observable": "distances"}, "fixed offset"),
    ],
)
def test_bad_options(likelihood, options, message):
    with pytest.raises(LoggedError, match=message):
        likelihood(options)


def test_a_covariance_of_systematics_alone_is_refused(tmp_path):
    np.savetxt(tmp_path / "cov.txt", 2 * np.eye(19))
    with pytest.raises(LoggedError, match="covariance_kind: systematics"):
        Chronometers({"covariance_file": str(tmp_path / "cov.txt")})


def test_a_covariance_must_be_positive_definite(tmp_path):
    np.savetxt(tmp_path / "cov.txt", 2 - np.eye(19))
    with pytest.raises(LoggedError, match=r"cov\.txt.*not positive definite"):
        Chronometers({"covariance_file": str(tmp_path / "cov.txt")})
