"""BAO and the CMB on CAMB and CLASS, against CAMB called directly."""

import numpy as np
import pytest
from cobaya import get_model

import cobaya_ltb

from helpers import FREE, example, reference, run

camb = pytest.importorskip("camb")
BAO, CMB = "cobaya_ltb.BAO", "cobaya_ltb.CMB"
CAMB = {"camb": {"path": "global", "extra_args": {"dark_energy_model": "ppf"}}}
POINT = {"H0": 67.0, "omch2": 0.119, "w": -0.8, "wa": -0.7}


def by_hand(ombh2=0.0223, **point):
    """The chi2 of DESI and of the CMB, 100 theta_star and r_d."""
    found = camb.get_background(camb.set_params(ombh2=ombh2, dark_energy_model="ppf", **point))
    theta, rdrag = map(found.get_derived_params().get, ("thetastar", "rdrag"))
    desi, cmb = cobaya_ltb.BAO(), cobaya_ltb.CMB()
    z = desi.data.z
    D_M, D_H = (1 + z) * found.angular_diameter_distance(z), 1 / found.h_of_z(z)
    distances = {"DM": D_M, "DH": D_H, "DV": np.cbrt(z * D_M**2 * D_H)}
    misses = (
        [distances[x[:2]][i] / rdrag for i, x in enumerate(desi.quantities)] - desi.data.value,
        np.array([theta / 100, ombh2, ombh2 + point["omch2"]]) - cmb.mean,
    )
    pairs = zip(misses, (desi.data.covariance, cmb.covariance), strict=True)
    return [r @ np.linalg.solve(covariance, r) for r, covariance in pairs], theta, rdrag


def test_on_camb():
    model = get_model({"theory": CAMB, "likelihood": {BAO: None, CMB: None}, "params": POINT})
    assert model.prior.bounds().tolist() == [[0.02, 0.025]]  # of ombh2
    result = model.logposterior({"ombh2": 0.0223}, as_dict=True)
    chi2, theta, rdrag = by_hand(**POINT)
    assert [-2 * x for x in result["loglikes"].values()] == pytest.approx(chi2, abs=1e-3)
    assert [result["derived"][x] for x in ("thetastar", "rdrag")] == pytest.approx([theta, rdrag])


def test_bao_alone_and_a_sampled_angle():
    chi2, theta, _ = by_hand(**POINT)
    params = POINT | {"ombh2": 0.0223}
    alone = get_model({"theory": CAMB, "likelihood": {BAO: None}, "params": params})
    assert -2 * alone.loglike({})[0] == pytest.approx(chi2[0], abs=1e-3)
    params = {x: params[x] for x in params if x != "H0"} | {"thetastar": theta / 100}
    model = get_model({"theory": CAMB, "likelihood": {CMB: None}, "params": params})
    assert -2 * model.loglike({})[0] == pytest.approx(chi2[1], abs=0.01)


@pytest.mark.parametrize("baryons", [{}, {"Omega_b": {"prior": [0.04, 0.06]}}])
def test_on_class(baryons):
    pytest.importorskip("classy")
    extra = {"N_ncdm": 1, "m_ncdm": 0.06, "N_ur": 2.0308, "Omega_Lambda": 0, "tau_reio": 0.08}
    ombh2 = 0.023  # far from CLASS's default
    extra |= {"recombination": "recfast", "YHe": camb.set_params(H0=67, ombh2=ombh2).YHe}
    params = {"H0": 67.0, "omega_cdm": 0.119, "w": -0.8, "wa": -0.7} | baryons
    theory = {"classy": {"path": "global", "extra_args": extra}}
    model = get_model({"theory": theory, "likelihood": {BAO: None, CMB: None}, "params": params})
    result = model.logposterior([ombh2 / 0.67**2 if baryons else ombh2], as_dict=True)
    chi2, theta, rdrag = by_hand(ombh2, **POINT)
    assert result["derived"]["thetastar"] == pytest.approx(theta, rel=3e-5)
    assert result["derived"]["rdrag"] == pytest.approx(rdrag, rel=1e-4)
    # Those errors are 0.12 and 0.04 of the data's, so they move the root of chi2 by no more.
    roots = np.sqrt([-2 * x for x in result["loglikes"].values()])
    assert roots == pytest.approx(np.sqrt(chi2), abs=0.12)


def test_lcdm_has_nearly_the_same_chi2_on_our_theory():
    ours = {"theory": {FREE: {"n_modes": 0}}, "likelihood": {BAO: None, CMB: None}}
    chi2 = -2 * get_model(ours).loglikes([68, (0.119 + 0.0223 + 0.000645) / 0.68**2, 0.0223])[0]
    assert chi2 == pytest.approx(by_hand(H0=68, omch2=0.119)[0], abs=0.15)  # radiation's share


def as_ours(H0, omch2, w, wa):
    omegam = (omch2 + 0.0223 + 0.000645) / (H0 / 100) ** 2
    return {"H0_out": H0, "omegam_out": omegam, "w": w, "wa": wa, "ombh2": 0.0223}


@pytest.mark.parametrize(
    ("H0", "w", "wa", "omk"),
    [(67, -0.8, -0.7, 0), (63.6, -0.42, -1.75, 0), (68.5, -1, 0, 0.002), (70, -1.1, 0.2, -0.002)],
)
def test_dark_energy_agrees_with_camb_as_lcdm_does(H0, w, wa, omk):
    """The tolerance is that of the test above, whose chi2 are near 10; it grows as their root."""
    info = {"theory": {"cobaya_ltb.DarkEnergy": None}, "likelihood": {BAO: None, CMB: None}}
    point = {"H0": H0, "omch2": 0.119, "w": w, "wa": wa}
    model = get_model(info | {"params": {"omegak_out": omk}})
    loglikes, derived = model.loglikes(as_ours(**point), as_dict=True)
    chi2, theta, rdrag = by_hand(**point, omk=omk)
    for loglike, expected in zip(loglikes.values(), chi2, strict=True):
        assert -2 * loglike == pytest.approx(expected, abs=0.15 * max(expected / 10, 1) ** 0.5)
    assert [derived["thetastar"], derived["rdrag"]] == pytest.approx([theta, rdrag], rel=1e-5)


def test_post_adds_them_to_a_chain_of_cambs(tmp_path):
    params = POINT | {"ombh2": 0.0223, "H0": {"prior": [66, 68], "proposal": 0.3}}
    info = {"theory": CAMB, "likelihood": {"cobaya_ltb.Chronometers": None}, "params": params}
    sampler = {"mcmc": {"max_samples": 4, "seed": 1, "measure_speeds": False}}
    run(info | {"sampler": sampler}, output=str(tmp_path / "a"))
    added = {"suffix": "b", "add": {"likelihood": {BAO: None, CMB: None}}}
    row = run({"output": str(tmp_path / "a"), "post": added})[1].samples()[0].data.iloc[-1]
    expected = by_hand(**POINT | {"H0": row["H0"]})[0]
    assert [row[f"chi2__{x}"] for x in (BAO, CMB)] == pytest.approx(expected, abs=0.01)


def test_the_example():
    packages = str(reference("data", "cobaya_packages"))
    model = get_model(example("ltb_w0wa"), packages_path=packages)
    supernovae, *others = -2 * model.loglikes(as_ours(**POINT))[0]
    assert others == pytest.approx(by_hand(**POINT)[0], abs=0.15)
    assert 1400 < supernovae < 1410
