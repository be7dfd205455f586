"""The usual parameters of CAMB and CLASS, and what stands for each of them here."""

from typing import NamedTuple


class Meaning(NamedTuple):
    """Our parameters for the same thing, best first; and what to say if the model has none."""

    ours: tuple[str, ...]
    otherwise: str


_RATE = "the theory's own parameters set the expansion rate"
_MATTER = "the theory's own parameters set the density"
_EARLY = "no likelihood here depends on the early universe through it"
_MEANINGS = {
    "H0 h hubble": Meaning(("H0_out", "gbh_H0", "H0"), _RATE),
    "cosmomc_theta theta_MC_100 theta thetastar theta_s_100 theta_s_1e2 100*theta_s": Meaning(
        ("H0_out", "gbh_H0", "thetastar", "H0"), _RATE
    ),
    "omch2 omega_cdm Omega_cdm omegach2 omm omegam Omega_m omega_m omegamh2 ommh2": Meaning(
        ("omegam_out", "omega_in", "omegam"), _MATTER
    ),
    "omk omegak Omega_k": Meaning(("omegak_out", "omegak"), "the curvature is derived"),
    "omegal Omega_Lambda omega_de": Meaning(("omlh2", "omegal"), "Lambda is derived"),
    "rdrag hrdrag hrd rdh H0rdrag rs_drag rs_d": Meaning(("rdrag",), "no likelihood needs r_d"),
    "ombh2 omega_b Omega_b omegabh2": Meaning(("ombh2",), _EARLY),
    "logA As A_s ln_A_s_1e10 ln10^{10}A_s": Meaning(("logA",), _EARLY),
    "ns n_s": Meaning(("ns",), _EARLY),
    "tau tau_reio zrei zre z_reio": Meaning(("tau",), _EARLY),
    "w wa w0 w0_fld wa_fld Omega_fld": Meaning((), "dark energy is Lambda here, so w = -1"),
    "mnu m_ncdm omnuh2 nnu N_eff N_ur N_ncdm num_massive_neutrinos": Meaning(
        (), "neutrinos are dust here, and standard in the early universe, with one of 0.06 eV"
    ),
    "YHe Y_p yheused DHBBN TCMB T_cmb zstar rstar zdrag": Meaning(
        (), "the thermal history is the standard one, and has no parameters or columns"
    ),
    "sigma8 sigma_8 S8 r nrun alpha_s Alens": Meaning(
        (), "the theory solves the background only and has no perturbations"
    ),
}
# Ours that a user of those codes could take for something else.
GLOSSES = {
    "H0_out": "H0 beyond z_max",
    "omegam_out": "Omega_m beyond z_max, about (ombh2 + omch2) / h^2",
}
MEANINGS = {name: meaning for names, meaning in _MEANINGS.items() for name in names.split()}
