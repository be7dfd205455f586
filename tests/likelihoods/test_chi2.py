import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy.integrate import quad

from cobaya_ltb import Chronometers, Distances, Union21
from cobaya_ltb.likelihoods import gaussian

from helpers import lcdm_point, reference, small_model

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


@pytest.mark.parametrize("options", [{}, {"offset": "sampled"}, {"observable": "distances"}])
def test_the_reduced_form_equals_the_direct_one(options, monkeypatch):
    monkeypatch.setattr(gaussian, "_CHUNK", 250)  # so that there are several

    class Direct(Union21):
        def predict(self, **params):
            return super().predict(**params)

    likelihood = {
        "reduced": {"external": Union21, **options},
        "direct": {"external": Direct, **options},
    }
    model = get_model(small_model(likelihood, n_modes=24, t_star=None))
    assert model.likelihood["direct"]._reduced is None is not model.likelihood["reduced"]._reduced
    for point in model.prior.sample(5, random_state=np.random.default_rng(1)):
        reduced, direct = model.loglikes(point)[0]
        assert reduced == pytest.approx(direct, rel=1e-7)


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
