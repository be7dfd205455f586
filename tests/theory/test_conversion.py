"""An input for CAMB or CLASS with only the theory changed: one error, whose edits all work."""

import re

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from cobaya.yaml import yaml_load

from helpers import FREE, LTB

VOID, SPECTRA = "cobaya_ltb.ParametricVoid", "cobaya_ltb.Spectra"
CAMB = """
logA: {prior: {min: 1.61, max: 3.91}, drop: true}
As: {value: 'lambda logA: 1e-10 * np.exp(logA)'}
ns: {prior: {min: 0.8, max: 1.2}}
theta_MC_100: {prior: {min: 0.5, max: 10}, drop: true}
cosmomc_theta: {value: 'lambda theta_MC_100: 1.e-2 * theta_MC_100', derived: false}
H0: {latex: H_0, min: 20, max: 100}
ombh2: {prior: {min: 0.005, max: 0.1}}
omch2: {prior: {min: 0.001, max: 0.99}}
omegam: {latex: m}
omegamh2: {derived: 'lambda omegam, H0: omegam * (H0 / 100) ** 2'}
mnu: 0.06
omk: {prior: {min: -0.3, max: 0.3}}
w: {prior: {min: -3, max: 1}}
wa: {prior: {min: -3, max: 2}}
YHe:
tau: {prior: {min: 0.01, max: 0.8}}
sigma8:
s8h5: {derived: 'lambda sigma8, H0: sigma8 * (H0 * 1e-2) ** -0.5'}
clamp: {derived: 'lambda As, tau: 1e9 * As * np.exp(-2 * tau)'}
age:
rdrag: {latex: r}
"""
DESI = """
hrdrag: {prior: {min: 10, max: 1000}, drop: true}
omm: {prior: {min: 0.01, max: 0.99}, drop: true}
H0: 67.36
ombh2: 0.02237
omch2: {value: 'lambda omm, ombh2, H0: omm * (H0 / 100) ** 2 - ombh2'}
rdrag: {value: 'lambda hrdrag, H0: 100 * hrdrag / H0'}
"""
CLASS = """
logA: {prior: {min: 1.61, max: 3.91}, drop: true}
A_s: {value: 'lambda logA: 1e-10 * np.exp(logA)'}
n_s: {prior: {min: 0.8, max: 1.2}}
H0: {prior: {min: 20, max: 100}}
omega_b: {prior: {min: 0.005, max: 0.1}}
omega_cdm: {prior: {min: 0.001, max: 0.99}}
tau_reio: 0.054
m_ncdm: 0.06
Omega_m:
rs_drag:
"""


def asking(**requires):
    return {"external": lambda _self: 0.0, "requires": requires}


RULER = {"bao": asking(rdrag=None, Hubble={"z": [2.33]})}  # what Cobaya's BAO need
PLANCK = {"planck": asking(Cl={"tt": 30})}
GROWTH = {"rsd": asking(fsigma8={"z": [0.5]})}


def edited(info, message):
    """The input after a user has done just what the message says."""
    for title, body in re.findall(r"^(\w.*):\n((?:  .*\n?)+)", message, re.M):
        names, block = [x.split()[0] for x in body.splitlines()], title.split("'")[1]
        if title.startswith("Add"):
            info[block] = (info.get(block) or {}) | yaml_load(body)
        elif block == "drop":
            for name in names:
                del info["params"][name]["drop"]
        else:
            for name in names:
                del info[block][name]
    for theory, z in re.findall(r"Set 'z_max' of (\S+) to (\S+)", message):
        info["theory"][theory] = {"z_max": float(z)}
    return info


def converted(theories, likelihoods, params, **blocks):
    info = {"theory": dict.fromkeys(theories), "likelihood": dict(likelihoods), **blocks}
    info["params"] = yaml_load(params) if params else {}
    with pytest.raises(LoggedError, match="Make all these changes") as refusal:
        get_model(info)
    return str(refusal.value), get_model(edited(info, str(refusal.value)))


@pytest.mark.parametrize("params", [CAMB, DESI, CLASS, ""], ids=["camb", "desi", "class", "none"])
@pytest.mark.parametrize("theory", [FREE, LTB, VOID])
def test_one_round_of_edits_is_enough(theory, params):
    message, model = converted([theory], RULER | GROWTH | {"H0.riess2020": None}, params)
    assert "rdrag" in model.prior.params
    assert list(model.likelihood) == ["bao", "H0.riess2020"]
    offered = re.findall(r"the (?:parameter|derived column) (\w+) takes", message)
    assert set(offered) <= set(model.info()["params"])
    assert len(offered) >= 3 * bool(params)


@pytest.mark.parametrize("params", [CAMB, CLASS], ids=["camb", "class"])
@pytest.mark.parametrize("theories", [[FREE], [FREE, SPECTRA]])
def test_the_spectra_are_offered_and_keep_their_parameters(theories, params):
    message, model = converted(theories, RULER | PLANCK, params)
    assert (f"{SPECTRA}:" in message) == (SPECTRA not in theories)
    assert {"ombh2", "tau", "logA", "ns"} <= set(model.prior.params)
    assert model.prior.bounds()[model.prior.params.index("logA")].tolist() == [1.61, 3.91]
    assert {"omch2", "rdrag"} <= set(model.parameterization.derived_params())


def test_our_parameters_are_named_and_what_works_is_kept():
    likelihoods = {"cobaya_ltb.BAO": None, "cobaya_ltb.CMB": None}
    priors = {"early": "lambda w, wa: -np.inf if w + wa > 0 else 0", "bbn": "lambda ombh2: 0"}
    message, model = converted([FREE], likelihoods, CAMB, prior=priors)
    for theirs, ours in (
        ("omch2", "omegam_out"),
        ("omk", "omegak_out"),
        ("theta_MC_100", "H0_out"),
    ):
        assert re.search(rf"^  {theirs}  # .* {ours} takes its place", message, re.M)
    assert re.search(r"omch2  # .*about \(ombh2 \+ omch2\) / h\^2", message)
    assert re.search(r"sigma8  # .*no perturbations", message)
    assert list(model.prior.external) == ["bbn"]
    known = {"H0_out": 68, "omegam_out": 0.3, "ombh2": 0.0223}
    logp, derived = model.loglike({x: known.get(x, 0) for x in model.prior.params})
    assert np.isfinite(logp)
    assert derived[model.derived_params.index("omegamh2")] == pytest.approx(0.3 * 0.68**2)


def test_another_fault_keeps_cobayas_message():
    info = {"theory": {FREE: None}, "likelihood": {"H0.riess2020": None}}
    with pytest.raises(LoggedError, match="Could not find anything to use"):
        get_model(info | {"params": {"H0_ot": 70}})
    assert not any(callable(x) for x in vars(get_model(info)).values())
