"""Spectra without the expansion, against CAMB and CLASS as Cobaya runs them for FLRW."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy.ndimage import maximum_filter1d
from scipy.optimize import brentq

from cobaya_ltb.probes.cmb import exterior, flrw_hubble, last_scattering
from cobaya_ltb.probes.recombination import NEUTRINO
from cobaya_ltb.spectra.boltzmann import Boltzmann
from cobaya_ltb.spectra.box import Box
from cobaya_ltb.spectra.expansion import Expansion, design

from helpers import FREE, example, point_of, reference

SPECTRA = "cobaya_ltb.Spectra"
QUICK = {"AccuracyBoost": 0.7, "lens_potential_accuracy": 0, "lSampleBoost": 0.5}
IF_CURVED = {"Accuracy.IntkAccuracyBoost": 2}  # as Spectra sets it
UNITS = ("1", "muK2", "K2", "FIRASmuK2", "FIRASK2")
H0, OMBH2, OMCH2 = 67.32117, 0.0223828, 0.1201075  # Planck's best fit
PRIMORDIAL = {"ombh2": OMBH2, "tau": 0.05430842, "logA": np.log(21.00549), "ns": 0.9660499}
EXTERIOR = {"H0_out": H0, "omegam_out": (OMBH2 + OMCH2 + 0.000645) / (H0 / 100) ** 2}
ON_CAMB = {"H0": H0, "ombh2": OMBH2, "omch2": OMCH2, "tau": 0.05430842, "As": 2.100549e-9}
ON_CAMB |= {"ns": 0.9660499, "mnu": 0.06}


def asking(requires):
    return {"asks": {"external": lambda _self: 0, "requires": requires}}


def ours(likelihood, params=None, theory=None, packages=None, **options):
    theories = (theory or {FREE: {"n_modes": 0}}) | {SPECTRA: {"expansion": False} | options}
    info = {"theory": theories, "likelihood": likelihood, "packages_path": packages}
    return get_model(info | {"params": PRIMORDIAL | ({} if theory else EXTERIOR) | (params or {})})


def assert_same_spectra(model, theirs, products, tolerance):
    for product, units, ell_factor in itertools.product(products, UNITS, (False, True)):
        found, expected = (
            getattr(x.provider, f"get_{product}")(ell_factor=ell_factor, units=units)
            for x in (model, theirs)
        )
        assert found.keys() >= {x for x in expected if product != "unlensed_Cl" or "p" not in x}
        for pair in found.keys() & expected.keys():
            wanted = expected[pair][: len(found["ell"])]
            error = np.abs(found[pair] - wanted)
            assert len(wanted) == 301
            # Against the envelope, since the cross spectra pass through zero.
            assert (error <= tolerance * maximum_filter1d(np.abs(wanted), 41)).all()


# CAMB's tensor modes have a numerical noise of 1e-4 in curved space, so each is tested alone.
@pytest.mark.parametrize(("omegak", "r"), [(0.02, 0), (0, 0.2)])
def test_every_form_and_unit_is_cambs(omegak, r):
    pytest.importorskip("camb")
    lensed = dict.fromkeys(("TT", "te", "ee", "bb", "pp", "pt", "ep"), 300)
    asks = asking({"Cl": lensed, "lensed_scal_Cl": {"tt": 300}, "unlensed_Cl": {"ee": 300}})
    settings = QUICK | {"r": r, "WantTensors": r > 0, "Accuracy.IntTolBoost": 4}
    model = ours(asks, {"omegak_out": omegak}, extra_args=settings)
    params = ON_CAMB | {"omk": omegak, "rdrag": None, "thetastar": None}
    settings |= IF_CURVED if omegak else {}
    camb = get_model(
        {"theory": {"camb": {"extra_args": settings}}, "likelihood": asks, "params": params}
    )
    found, expected = (x.loglikes({}, as_dict=True)[1] for x in (model, camb))
    for name, value in (expected | {"omch2": OMCH2}).items():
        assert found[name] == pytest.approx(value, rel=2e-5)
    assert_same_spectra(model, camb, ("Cl", "lensed_scal_Cl", "unlensed_Cl"), 1e-4)
    total, scalars = model.provider.get_Cl(), model.provider.get_lensed_scal_Cl()
    assert (total["bb"][80] > 2 * scalars["bb"][80]) == (r > 0)
    total["tt"][:] = 0  # a likelihood may do as it likes with what it is given
    assert model.provider.get_Cl()["tt"][2] > 100
    with pytest.raises(LoggedError, match="Choose one of: 1, muK2"):
        model.provider.get_Cl(units="mK2")


def test_every_form_and_unit_is_classes():
    pytest.importorskip("classy")
    asks = asking({"Cl": dict.fromkeys(("tt", "te", "ee", "pp"), 300), "unlensed_Cl": {"tt": 300}})
    model = ours(asks | {"scalars": asking({"lensed_scal_Cl": {"tt": 9}})["asks"]}, code="classy")
    params = {"H0": H0, "omega_b": OMBH2, "omega_cdm": OMCH2, "tau_reio": 0.05430842}
    params |= {"A_s": 2.100549e-9, "n_s": 0.9660499, "m_ncdm": 0.06, "N_ncdm": 1, "N_ur": 2.0308}
    # The last digit of its input decides whether CLASS rounds its step in l down, so share that.
    derived = model.loglikes({}, as_dict=True)[1]
    solved = flrw_hubble(derived["thetastar"], OMBH2 + derived["omch2"] + NEUTRINO, OMBH2, 0.0)
    assert (solved, derived["omch2"]) == pytest.approx((H0, OMCH2), rel=1e-9)
    params |= {"H0": solved, "omega_cdm": derived["omch2"]}
    theory = {"classy": {"extra_args": {"recombination": "RECFAST", "l_linstep": 25}}}
    classy = get_model({"theory": theory, "likelihood": asks, "params": params})
    classy.loglikes({})
    assert_same_spectra(model, classy, ("Cl", "unlensed_Cl"), 1e-4)
    assert model.provider.get_lensed_scal_Cl()["tt"][9] == model.provider.get_Cl()["tt"][9]


def test_a_void_has_the_spectra_of_the_flrw_model_with_its_acoustic_angle():
    camb = pytest.importorskip("camb")
    void = EXTERIOR | {"void_depth": 0.4, "void_radius": 3000}
    theory = {"cobaya_ltb.ParametricVoid": None}
    model = ours(asking({"Cl": {"tt": 300}, "spacetime": None}), void, theory, extra_args=QUICK)
    derived = model.loglikes({}, as_dict=True)[1]
    thetastar = last_scattering(model.provider.get_spacetime(), OMBH2).thetastar
    assert derived["thetastar"] == thetastar
    assert abs(thetastar / 1.0411 - 1) > 0.003

    omkh2 = exterior(model.provider.get_spacetime())[1]

    def flrw(H0):
        changed = {"H0": H0, "omch2": derived["omch2"], "omk": omkh2 * (100 / H0) ** 2}
        return camb.set_params(**ON_CAMB | changed, **QUICK | IF_CURVED, lmax=300)

    def excess(H0):
        return camb.get_background(flrw(H0)).get_derived_params()["thetastar"] - thetastar

    expected = camb.get_results(flrw(brentq(excess, 50, 90, rtol=1e-5))).get_total_cls(300, "muK")
    found = model.provider.get_Cl(ell_factor=True)["tt"]
    np.testing.assert_allclose(found, expected[:, 0], rtol=5e-4)


@pytest.mark.slow
def test_the_expansion_follows_camb():
    pytest.importorskip("camb")
    code = Boltzmann("camb", QUICK, None, None, {("Cl", "tt"): 40})
    fixed = {"thetastar": [1.041] * 2, "ombh2": [0.0224] * 2, "omch2": [0.12] * 2, "omkh2": [0, 0]}
    box = Box.of(fixed)
    expansion = Expansion.fit(box, [code(x) for x in design(box, 2)], {"degree": 2})
    for tau, amplitude, ns in ((0.045, 2.94, 0.96), (0.072, 2.92, 0.975)):
        numbers = np.array([1.041, 0.0224, 0.12, tau, amplitude, ns, 0])
        found, exact = expansion(numbers), code(numbers)
        np.testing.assert_allclose(found["Cl", "tt"], exact["Cl", "tt"], rtol=5e-4)
        for pair in ("te", "ee"):
            scale = np.abs(exact["Cl", pair]).max()
            np.testing.assert_allclose(found["Cl", pair], exact["Cl", pair], atol=0.005 * scale)


@pytest.mark.slow
@pytest.mark.parametrize(("code", "tolerance"), [("camb", 0.001), ("classy", 0.5)])
def test_the_example_has_cambs_chi2_for_planck(code, tolerance):
    """Against the installed CAMB, since its releases differ by up to 0.4."""
    pytest.importorskip("camb")
    pytest.importorskip(code)
    names = ("highl_plik.TTTEEE_lite_native", "highl_plik.TT_lite_native", "lowl.TT", "lowl.EE")
    names = [f"planck_2018_{x}" for x in (*names, "lensing.native")]
    packages, bao = str(reference("data", "cobaya_packages")), "bao.sdss_dr16_lrg_bao_dmdh"
    on_camb = {"theory": {"camb": {"extra_args": {"lens_potential_accuracy": 1}}}}
    on_camb |= {"likelihood": dict.fromkeys([*names, bao]), "packages_path": packages}
    camb = get_model(on_camb | {"params": ON_CAMB | {"A_planck": 1.00044}})
    expected = {name: -2 * x for name, x in camb.loglikes({}, as_dict=True)[0].items()}
    info = example("ltb_planck") | {"packages_path": packages}
    info["theory"][SPECTRA] = {"expansion": False, "code": code}
    info["likelihood"] |= dict.fromkeys(expected)
    model = get_model(info)
    point = point_of(model, **EXTERIOR, **PRIMORDIAL, A_planck=1.00044, ksz_factor=0.5)
    loglikes = model.loglikes(point, as_dict=True)[0]
    chi2 = {name: -2 * loglikes[name] for name in expected}
    assert chi2.pop(bao) == pytest.approx(expected.pop(bao), abs=0.1)  # ours lacks radiation
    assert chi2 == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("extra_args", "message"),
    [
        ({"nnu": 3.3}, "CAMB has r_d = 14.*Remove from 'extra_args'"),
        ({"w": -0.9}, r"CAMB has H\(z = 1\) = 12.*Remove from 'extra_args'"),
        ({"accuracy": 2}, "Check 'extra_args'.*accuracy"),
        ({"tau": 0.05}, "'tau' comes from the parameters"),
    ],
)
def test_settings_that_cannot_work_stop_the_run(extra_args, message):
    pytest.importorskip("camb")
    with pytest.raises(LoggedError, match=message):
        ours(asking({"Cl": {"tt": 20}}), extra_args=QUICK | extra_args).loglikes({})


def test_a_point_at_which_camb_fails_is_rejected_and_counted():
    pytest.importorskip("camb")
    model = ours(asking({"Cl": {"tt": 20}}), {"tau": {"prior": [0, 3]}}, extra_args=QUICK)
    assert model.loglike([2.5])[0] == -np.inf
    assert model.loglike([0.05])[0] == 0
    (line,) = model.theory[SPECTRA].rejection_report()
    assert line.startswith("no_spectra: 1 in cobaya_ltb.Spectra (for example: CAMB fails at")


@pytest.mark.parametrize("code", ["camb", "classy"])
def test_a_missing_code_is_named_with_its_pip_command(code, monkeypatch):
    monkeypatch.setitem(sys.modules, code, None)
    with pytest.raises(LoggedError) as error:
        ours(asking({"Cl": {"tt": 20}}), code=code)
    assert str(error.value).endswith(f"{sys.executable} -m pip install {code}")


def test_the_package_imports_neither_code():
    code = "import sys, cobaya_ltb; sys.exit('camb' in sys.modules or 'classy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_dark_energy_that_moves_only_the_acoustic_angle_is_refused():
    pytest.importorskip("camb")
    moved = QUICK | {"w": -0.752, "wa": -0.9, "dark_energy_model": "ppf"}
    with pytest.raises(LoggedError, match=r"100 theta_\* = 1\.0\d+, where 1\.041"):
        ours(asking({"Cl": {"tt": 30}}), extra_args=moved).loglikes({})


def test_spectra_of_odd_parity_are_zero():
    pytest.importorskip("camb")
    model = ours(asking({"Cl": {"tt": 30, "EB": 50, "tb": 40}}), extra_args=QUICK)
    model.loglikes({})
    spectra = model.provider.get_Cl()
    assert [spectra[pair].tolist() for pair in ("eb", "tb")] == [[0] * 51] * 2
