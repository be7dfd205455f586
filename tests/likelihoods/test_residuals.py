"""logp agrees with the data points, for every likelihood on every theory that the package exports.

The options are given as NumPy scalars and paths, which must work as plain values do.
"""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from cobaya.likelihood import Likelihood
from cobaya.theory import Theory
from scipy.stats import norm

import cobaya_ltb
from cobaya_ltb.geometry import flrw
from cobaya_ltb.interface.model_terms import has_own_residuals
from cobaya_ltb.likelihoods import gaussian
from cobaya_ltb.likelihoods.mock_file import write_copy

from helpers import saved

EXPORTS = {name: getattr(cobaya_ltb, name) for name in cobaya_ltb.__all__}
CLASSES = {name: x for name, x in EXPORTS.items() if isinstance(x, type)}
LIKELIHOODS = [name for name, x in CLASSES.items() if issubclass(x, Likelihood)]
THEORIES = [x for x in CLASSES if issubclass(CLASSES[x], Theory) and x not in LIKELIHOODS]
THEORIES.remove("SpacetimeTheory")  # a base class
THEORIES.remove("Spectra")  # gives none of the products that these likelihoods read

WALL = "lambda r, depth: depth * (1 - np.tanh((r - 600) / 200)) / 2"
SETTINGS = {
    "LTB": ({"n_modes": 6}, {}),
    "FreeProfile": ({"n_modes": 6}, {}),
    "ParametricVoid": ({}, {}),
    "DarkEnergy": ({}, {"wa": -0.3}),
    "DensityProfile": ({"contrast": WALL}, {"depth": {"prior": [-0.3, -0.1]}}),
}
NEED_SIMULTANEOUS_BANG = ("KSZ", "Velocities")
Z = np.geomspace(0.02, 2, 40)


class Own(cobaya_ltb.Gaussian):
    def get_requirements(self):
        return {"Hubble": {"z": self.data.z}}

    def predict(self, **params):
        return list(self.provider.get_Hubble(self.data.z).astype(np.float32))


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """The options to try for each likelihood, and a packages path with a made-up Union3."""
    folder, cone = tmp_path_factory.mktemp("data"), flrw().cone(z=Z)
    correlation = 0.3 + 0.7 * np.eye(len(Z))

    def table(name):
        sigma = 0.05 * abs(getattr(cone, name))
        np.savetxt(folder / name, np.c_[Z, getattr(cone, name), sigma])
        np.save(folder / f"{name}.npy", correlation * np.outer(sigma, sigma))
        plain = {"data_file": folder / name, "columns": np.arange(3)}
        return [plain, plain | {"covariance_file": folder / f"{name}.npy"}]

    (union3 := folder / "data" / "sn_data" / "Union3").mkdir(parents=True)
    saved(union3.parent, "v99", "version.dat")
    saved(union3, "data_file=Union3/sn\nmag_covmat_file=Union3/cov", "full_long.dataset")
    np.savetxt(union3 / "sn", np.c_[Z, 5 * np.log10((1 + Z) ** 2 * cone.D) + 25], header="zcmb mb")
    np.savetxt(union3 / "cov", 0.01 * correlation)
    write_copy(folder / "mock", "", Z, 1.02 * cone.H, 0.1 * cone.H)
    original = {"class": "cobaya_ltb.Chronometers", **table("H")[1]}
    supernovae = {"dataset": "union3", "z_range": np.array([0.03, 1.9])}
    return folder, {
        "BAO": [{}, {"ruler": "flrw", "rs_rescale": np.float32(1.01)}],
        "CMB": [{}],
        "Chronometers": [{}, {"dataset": "favale2023"}],
        "Density": table("rho"),
        "Dipole": [{}],
        "Distances": table("D"),
        "Gaussian": [{"external": Own, **table("H")[0]}],
        "KSZ": [{"sigma": np.int64(900), "ordinary": np.True_, "power_factor": np.float32(0.5)}],
        "Mock": [{"original": original, "mock_file": folder / "mock"}],
        "RedshiftDrift": table("drift"),
        "Supernovae": [supernovae, supernovae | {"use_abs_mag": np.True_}],
        "Union21": [{}, {"offset": "sampled"}, {"observable": "distances"}],
        "Velocities": [{}, {"window": np.array([0.1, 0.2])}],
    }


def model_of(theory, likelihoods, folder):
    options, params = SETTINGS[theory]
    theories = {f"cobaya_ltb.{theory}": options | {"z_max": 2.4}}
    info = {"theory": theories, "likelihood": likelihoods | {"one": None}}
    return get_model(info | {"params": params | {"Mb": 0.05}}, packages_path=str(folder))


def valid_points(model, count):
    rng = np.random.default_rng(1)
    return [model.get_valid_point(500, random_state=rng)[0] for _ in range(count)]


@pytest.mark.parametrize("theory", THEORIES)
def test_logp_follows_from_the_data_points(theory, cases, monkeypatch):
    monkeypatch.setattr(gaussian, "_CHUNK", 250)  # so that Union 2.1 has several
    folder, options = cases
    likelihoods = {
        f"{name}{i}": each if "external" in each else each | {"class": f"cobaya_ltb.{name}"}
        for name in LIKELIHOODS
        for i, each in enumerate(options[name])
    }
    for name in NEED_SIMULTANEOUS_BANG if theory == "LTB" else ():
        with pytest.raises(LoggedError, match="simultaneous"):
            model_of(theory, {name: likelihoods[f"{name}0"]}, folder)
        likelihoods = {key: x for key, x in likelihoods.items() if not key.startswith(name)}
    model = model_of(theory, likelihoods, folder)
    for point in valid_points(model, 2):
        loglikes = model.loglikes(point, as_dict=True)[0]
        for name in likelihoods:
            likelihood = model.likelihood[name]
            params = likelihood.current_state["params"]
            points = likelihood.data_points(**params)
            r = points.residuals()
            expected = norm.logcdf(-r).sum() if points.is_upper_limit else -r @ r / 2
            assert loglikes[name] == pytest.approx(expected, rel=1e-6, abs=1e-3), name
            if not points.is_upper_limit:
                assert has_own_residuals(likelihood), name
                r = likelihood.residuals(**params)
                assert loglikes[name] == pytest.approx(-r @ r / 2), name
    assert len(model.likelihood["Union210"].residuals()) < 580 / 2  # the fast path was tested


@pytest.mark.parametrize("module", [__name__, "cobaya_ltb.likelihoods.probes"])
@pytest.mark.parametrize("base", ["Chronometers", "Union21", "BAO"])
def test_a_subclass_is_honoured_wherever_it_lives(base, module, cases):
    def predict(self, **params):
        return self.data.value + self.data.sigma * np.resize([1, -1], len(self.data.z))

    likelihoods = {
        name: {"external": type(name, (CLASSES[base],), {"__module__": module, name: method})}
        for name, method in {"predict": predict, "logp": lambda self, **_: -7.0}.items()
    }
    model = model_of("FreeProfile", likelihoods, cases[0])
    loglikes = model.loglikes(valid_points(model, 1)[0], as_dict=True)[0]
    own = model.likelihood["predict"]
    r = own.whiten(predict(own) - own.data.value)
    assert (loglikes["predict"], loglikes["logp"]) == pytest.approx((-r @ r / 2, -7))
    assert not has_own_residuals(model.likelihood["logp"])
