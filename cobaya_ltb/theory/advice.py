"""What to write in place of a parameter of CAMB or CLASS that nothing here uses."""

from collections.abc import Collection

_EXTERIOR = "the parameter {} takes its place; it describes the FLRW model beyond z_max"
_ADVICE = {
    "H0 h cosmomc_theta theta_MC_100 theta_s_100 100*theta_s": _EXTERIOR.format("H0_out"),
    "omch2 omega_cdm omm omegam Omega_m": _EXTERIOR.format("omegam_out"),
    "omk omegak Omega_k": _EXTERIOR.format("omegak_out"),
    "w wa w0 w0_fld wa_fld": "a void in evolving dark energy is not an exact solution. The theory "
    "cobaya_ltb.DarkEnergy samples w and wa in FLRW, and 'cobaya-ltb test INPUT --free "
    "dark_energy curvature' tests for a void in any dark energy",
    "mnu m_ncdm nnu N_eff N_ur YHe": "the early universe is standard, with one neutrino of 0.06 eV",
    "centre_x centre_y centre_z": "give the theory the option off_centre: true",
    "sigma8 sigma_8 S8": "the theory solves the background only",
    "rdrag rs_drag": "sample it, as in rdrag: {prior: {min: 100, max: 200}}",
}
_BY_NAME = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_SETTING = (
    "remove it. A fixed setting of CAMB or CLASS goes under 'extra_args' of cobaya_ltb.Spectra"
)


def advice_on(names: Collection[str], has_spectra: bool) -> list[str]:
    """A line for each of the parameters that Cobaya could not place, where there is advice.

    Parameters
    ----------
    names
        Their names. Other words are ignored, unless the model `has_spectra`.
    has_spectra
        Whether cobaya_ltb.Spectra is in the model.
    """
    advice = {name: _BY_NAME.get(name, _SETTING * has_spectra) for name in sorted(names)}
    return [f"  {name}: {text}." for name, text in advice.items() if text]
