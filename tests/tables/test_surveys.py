"""Tables laid out as surveys and their users keep them. The numbers are made up.

A case is a likelihood, the lines above the rows, and a row with the names of `FIELDS` in braces.
"""

import re

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load

from cobaya_ltb import BAO, Chronometers, Distances, Union21

from helpers import saved

Z = np.array([0.11, 0.24, 0.38, 0.51, 0.7, 0.93, 1.1, 1.32, 1.48])
NOISE = np.array([0.5, -1.1, 0.9, -0.4, 1.3, -0.8, 0.2, -1.2, 0.7])
E, DM = np.sqrt(0.3 * (1 + Z) ** 3 + 0.7), 4283 * Z / (1 + 0.3 * Z)
FIELDS = {"z": Z, "z2": Z + 0.0011, "cz": Z * 299_792.458, "a": 1 / (1 + Z), "tiny": 0.03 + Z / 99}
FIELDS |= {"dH": 5 + 9 * Z, "H": 70 * E + (5 + 9 * Z) * NOISE, "E": E, "dE": E / 12}
FIELDS |= {"stat": 0.6 * FIELDS["dH"], "sys": 0.8 * FIELDS["dH"], "Hlow": 55 * E, "Hup": 85 * E}
FIELDS |= {"D": DM / (1 + Z), "dD": 200 + 90 * Z, "DL": DM * (1 + Z), "Gpc": DM / (1 + Z) / 1000}
FIELDS |= {"dGpc": FIELDS["dD"] / 1000, "DM": DM / 147, "dDM": DM / 9000, "DH": 29.1 / E}
FIELDS |= {"dmu": 0.12 + Z / 10, "mu": 5 * np.log10(DM * (1 + Z)) + 25 + NOISE / 8, "x": NOISE}
FIELDS |= {"m": FIELDS["mu"] - 19.3, "raw": FIELDS["mu"] - 19.3 + NOISE / 5, "mass": 10 + NOISE}
FIELDS = {name: x.round(6) for name, x in FIELDS.items()} | {"i": np.arange(1, 10)}
FIELDS["ref"] = ["Stern 2010", "--", "Simon et al. 2005"] * 3
TRUTH = {Chronometers: "z H dH", Distances: "z D dD", Union21: "z mu dmu", BAO: "z DM dDM"}

ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n" + "".join(
    f"# - {{name: {name}, datatype: float64{unit}}}\n"
    for name, unit in [("z", ""), ("e_z", ""), ("D_A", ", unit: Gpc"), ("e_D_A", ", unit: Gpc")]
)
VIZIER = "#RESOURCE=yCat_1\n#Column\tz\t(F6.4)\tRedshift\t[ucd=src.redshift]\n\n"
READ = {
    "a lone err2": (Chronometers, "z H err2", "{z} {H} {dH}"),
    "LaTeX with a numbered reference": (Chronometers, "", "{z} & {H} \u00b1 {dH} & {i} \\\\"),
    # Where another column could pass for the one that is wanted.
    "DES, with its errors' parts": (
        Union21,
        "VARNAMES: CID IDSURVEY zHD zHEL MU MUERR MUERR_VPEC MUERR_SYS PROBIA_BEAMS",
        "SN: 12{i} 10 {z} {z2} {mu} {dmu} {tiny} {tiny} 0.99",
    ),
    "DES metadata": (
        Union21,
        "CID,zHD,zHDERR,HOST_ZSPEC,HOST_MAG_r,HOST_MAGERR_r,mB,mBERR,x1,mB_corr,biasCor_mu,"
        "biasCorErr_mu,MU,MUMODEL,MURES,MUPULL,MUERR_RAW,MUERR_FINAL",
        "{i},{z},0.001,{z2},{raw},{tiny},{raw},{tiny},{x},{m},{tiny},{tiny},{mu},{m},{x},{x},"
        "{tiny},{dmu}",
    ),
    "Pantheon+, cut to its moduli": (
        Union21,
        "CID zHEL zHD MU_SH0ES m_b_corr_err_RAW m_b_corr_err_VPEC MU_SH0ES_ERR_DIAG CEPH_DIST",
        "2011f{i} {z2} {z} {mu} {tiny} {tiny} {dmu} -9",
    ),
    "a host's redshift and magnitude": (
        Union21,
        "name,host_z,host_mag,host_mag_err,z_cmb,mu,mu_err",
        "ZTF{i},{z2},{raw},{tiny},{z},{mu},{dmu}",
    ),
    "the redshift's error": (Union21, "z err mu err", "{z} 0.001 {mu} {dmu}"),
    "a model beside the data": (
        Chronometers,
        "z H_LCDM H_LCDM_err H_obs H_obs_err",
        "{z} {Hlow} {stat} {H} {dH}",
    ),
    "two quantities": (Distances, "z H err D_A err", "{z} {H} {dH} {D} {dD}"),
    "lensing's scatter": (Union21, "z mu sigma_lens sigma_pec dmu", "{z} {mu} {tiny} {tiny} {dmu}"),
    "Hubble residuals": (Union21, "z HR HR_err mu e_mu", "{z} {x} {tiny} {mu} {dmu}"),
    "SNANA's bins": (
        Union21,
        "VARNAMES: ROW zHD zHDERR MU MUERR NFIT MUREF MUDIF MUDIFERR",
        "ROW: {i} {z} 0 {mu} {dmu} 12 {m} {x} {tiny}",
    ),
    "ZTF": (
        Union21,
        "ztfname,redshift,redshift_err,source,t0,t0_err,x0,x0_err,x1,x1_err,c,c_err,mu,mu_err,sn_type",
        "ZTF{i},{z},1e-4,z_gal,58000.1,0.1,{tiny},{tiny},{x},0.1,0.02,0.03,{mu},{dmu},snia",
    ),
    "gamma-ray bursts": (
        Union21,
        "GRB z Ep Ep_err Sbolo Sbolo_err mu sigma_mu",
        "05040{i} {z} {H} {dH} {tiny} {tiny} {mu} {dmu}",
    ),
    "HII galaxies, with a dispersion": (
        Union21,
        "Name z sigma sigma_err logF mu err_mu",
        "J{i} {z} {H} {dH} -13.1 {mu} {dmu}",
    ),
    "ages with errors of their own": (
        Chronometers,
        "z age err H err",
        "{z} {mass} {tiny} {H} {dH}",
    ),
    "clusters with temperatures": (
        Distances,
        "Cluster,z,D_A (Mpc),error,kT (keV),error",
        "A{i},{z},{D},{dD},{mass},{tiny}",
    ),
    "CSP": (
        Union21,
        "name zcmb zhel st est BV eBV mu emu logM elogM",
        "SN200{i}ab {z} {z2} 0.9 0.01 {tiny} 0.01 {mu} {dmu} {mass} 0.2",
    ),
    "a stretch with its error": (Union21, "z mu s e_s err", "{z} {mu} 1.0{i} {tiny} {dmu}"),
    # Ordinary tables.
    "pandas' index, between spaces": (Chronometers, "      z      H   sigma", "{i} {z} {H} {dH}"),
    "R's row names, between spaces": (Union21, '"mu" "z" "se"', '"{i}" {mu} {z} {dmu}'),
    "pandas' groups": (Chronometers, "z,count,mean,std", "{z},1{i},{H},{dH}"),
    "a missing reference": (Chronometers, "z H sigma N ref", "{z} {H} {dH} 1{i} {ref}"),
    "TOPCAT, with an empty column": (
        Union21,
        "#  ID  RAJ2000  DEJ2000  z  DM  e_DM  Note",
        '  {i} {mass} -{mass} {z} {mu} {dmu} ""',
    ),
    "two rows of names": (
        Chronometers,
        "Redshift;Hubble parameter;Uncertainty\nz;H(z);\u03c3\n;km/s/Mpc;km/s/Mpc",
        "{z};{H};{dH}",
    ),
    "a course's spreadsheet": (
        Union21,
        "Supernova,Redshift,Distance Modulus,Distance Modulus Error,P(low mass)",
        "a{i},{z},{mu},{dmu},0.1",
    ),
    "LaTeX with two pairs": (
        Union21,
        "SN & $z_{\\rm CMB}$ & $\\mu$ (mag) & $A_V$ \\\\",
        "a{i} & {z} & ${mu} \\pm {dmu}$ & $0.1 \\pm 0.05$ \\\\",
    ),
    "Union 2.1": (Union21, "# alpha 0.12\n# M(h=0.7) -19.3", "1993a{i}\t{z}\t{mu}\t{dmu}\t0.128"),
    "Union3": (Union21, "#name zcmb zhel dz mb dmb", "bin0{i} {z} {z} 0.0 {mu} {dmu}"),
    "Moresco's": (
        Chronometers,
        "# z,Hz,errHz,stat_contr,met_contr,reference",
        "{z},{H},{dH},{stat},{tiny},Moresco et al. (2012)",
    ),
    "a review's": (
        Chronometers,
        "z\tH(z) [km s^-1 Mpc^-1]\t\u03c3_H(z)\tM\tRef.",
        "{z}\t{H}\t{dH}\tD\t[4{i}]",
    ),
    "methods of two kinds": (Chronometers, "z Hz sigma_Hz Method Ref", "{z} {H} {dH} DA Zhang14"),
    "a spreadsheet": (
        Chronometers,
        'Cosmic chronometers,,,,\n,,,,\nNo.,Redshift z,"H(z) (km/s/Mpc)",Std. error,Notes',
        "{i},{z},{H},{dH},",
    ),
    "a spreadsheet's plus-minus": (Chronometers, "z;H(z);\u00b1;Source", "{z};{H};{dH};Stern 2010"),
    "pandas' index, twice": (Union21, ",Unnamed: 0,z,mu,mu_error", "{i},{i},{z},{mu},{dmu}"),
    "R's row names": (Chronometers, '"","z","H","se"', '"{i}",{z},{H},{dH}'),
    "quality flags": (
        Union21,
        "z,zflag,mu,mu_err,mu_quality,is_outlier,sigma_clip",
        "{z},4,{mu},{dmu},1,False,0",
    ),
    "Markdown": (Chronometers, "| z | H(z) | error |\n|---|---|---|", "| {z} | {H} | {dH} |"),
    "ECSV": (Distances, ECSV + "z e_z D_A e_D_A", "{z} 0.001 {Gpc} {dGpc}"),
    "VizieR, with tabs": (
        Union21,
        VIZIER + "recno\tSN\tz\tmu\te_mu\n \t \t \tmag\tmag\n-----\t----\t----\t----\t----",
        "{i}\t1999a{i}\t{z}\t{mu}\t{dmu}",
    ),
    "VizieR, with bars": (
        Distances,
        VIZIER + "Cluster|z|DA|e_DA\n | |Gpc|Gpc\n-------|---|---|---",
        "Abell 1{i}|{z}|{Gpc}|{dGpc}",
    ),
    "VizieR's quasars": (
        Union21,
        "Name;RAJ2000;z;logFUV;e_logFUV;Group;DM;e_DM\n;deg;;[mW/m2];[mW/m2];;mag;mag",
        "J0{i};{mass};{z};-27.1;{tiny};5;{mu};{dmu}",
    ),
    "LaTeX with citations": (
        Chronometers,
        "\\begin{tabular}{lcc}\n\\toprule\n$z$ & $H(z)$ [km\\,s$^{-1}$\\,Mpc$^{-1}$] & Ref. \\\\",
        "${z}$ & ${H}\\pm{dH}$ & \\cite{{Simon:2004tf}} \\\\",
    ),
    "AASTeX": (
        Union21,
        "\\begin{deluxetable}{lccc}\n\\tablehead{\\colhead{SN} & \\colhead{$z$} & "
        "\\colhead{$\\mu$} & \\colhead{$\\sigma_\\mu$}}\n\\startdata",
        "SN~199{i}a & {z} & {mu} & {dmu} \\\\",
    ),
    "an error after its sign": (Chronometers, "z,H(z),reference", "{z},{H} \u00b1 {dH},Stern"),
    "numbered columns": (
        Chronometers,
        "# Column 1: redshift\n# Column 2: H(z) in km/s/Mpc\n# Column 3: 1-sigma error",
        "{z} {H} {dH}",
    ),
    "DESI": (
        BAO,
        "tracer,z_eff,quantity,value,error",
        "LRG{i},{z},DM_over_rs,{DM},{dDM}",
    ),
    "SDSS": (BAO, "# [z] [value at z] [error] [quantity]", "{z} {DM} {dDM} DM_over_rs"),
    # What a pattern could spend for ever on.
    "rules": (Chronometers, ("#" * 999 + "\n" + "-=" * 999 + "\n") * 40, "{z} {H} {dH}"),
    "a spreadsheet's empty rows": (Chronometers, ",,,\r\n" * 999 + "z,H,err,", "{z},{H},{dH},"),
    "padding": (Chronometers, (" " * 30_000).join(["z", "H", "err"]), "{z} {H} {dH}" + " " * 9999),
    "open brackets": (Chronometers, "# " + "([{$" * 9999 + "\nz H err", "{z} {H} {dH}"),
    "a long name": (Chronometers, f"z H err {'stat_sys_' * 999}x", "{z} {H} {dH} 1"),
    "backslashes": (Chronometers, "\\\n \n" * 999 + "z H err", "{z} {H} {dH}"),
}
# These end with a word of the message. Its lines, once pasted, give the true numbers.
MENDED = {
    "a chronometer's two errors": (
        Chronometers,
        "z,H,stat,syst,SDSS_plate",
        "{z},{H},{stat},{sys},26{i}",
        "left out",
    ),
    "two redshifts, unnamed": (Union21, "", "sn{i} {z} {z2} {mu} {dmu}", "second redshift"),
    "a counter, unnamed": (Union21, "", "{i} {z} {mu} {dmu}", "a modulus|wrong units"),
    "Cosmicflows": (Union21, "PGC,Vcmb,DM,e_DM", "{i},{cz},{mu},{dmu}", "velocities"),
    "cz without a unit": (Union21, "SN cz mu sigma", "a {cz} {mu} {dmu}", "velocities"),
    "clusters in Gpc": (Distances, "cluster,z,D_A,err", "A{i},{z},{Gpc},{dGpc}", "D in Gpc"),
    "a fitter's name": (
        Union21,
        "SN mass z mu_SALT2 mu_SALT2_err",
        "a {mass} {z} {mu} {dmu}",
        "named 'mu'",
    ),
    "a posterior's means": (
        Union21,
        "sn,z_HD,mu_mean,mu_std,AV_mean,AV_std",
        "a{i},{z},{mu},{dmu},0.2,{tiny}",
        "named 'mu'",
    ),
    "megamasers": (Distances, "Galaxy,Velocity,Distance,Error", "N{i},{cz},{D},{dD}", "velocities"),
    "a name with a space": (Union21, "SN z mu dmu", "SN 199{i} {z} {mu} {dmu}", "a space"),
}
# No option can mend these, so none may be offered.
REFUSED = {
    "an index with no name": (Chronometers, "z H sigma method", "{i} {z} {H} {dH}", "own column"),
    "DES's light curves": (
        Union21,
        "CID zHD mB mBERR x1 x1ERR c cERR",
        "{i} {z} {raw} {tiny} {x} 0.2 0.05 0.03",
        "not standardised",
    ),
    "only a raw error": (Union21, "zHD m_b_corr m_b_corr_err_RAW", "{z} {m} {tiny}", "sigma"),
    "only a host's error": (Union21, "z,MU,HOST_LOGMASS_ERR", "{z},{mu},{tiny}", "sigma"),
    "only the redshift's error": (Union21, "zHD,MU,zHDERR", "{z},{mu},0.001", "sigma"),
    "only a probability": (Union21, "zHD,MU,PROBIA_BEAMS", "{z},{mu},0.9{i}", "sigma"),
    "only a pull": (Union21, "zHD,MU,MUPULL", "{z},{mu},0.{i}", "sigma"),
    "only a stretch": (Union21, "name z mu s e_s", "a {z} {mu} 1.0{i} {tiny}", "sigma"),
    "only a stretch, in words": (Union21, "z mu s s_err", "{z} {mu} 1.0{i} {tiny}", "sigma"),
    "only a date's error": (Union21, "zHD MU PKMJDERR", "{z} {mu} 0.{i}", "sigma"),
    "only a dispersion": (Chronometers, "z,H,sigma_star,N", "{z},{H},2{i}0,{i}", "sigma"),
    "little h": (Chronometers, "z h err", "{z} 0.7{i} 0.05", "wrong units"),
    "only a plate": (Chronometers, "z,H,plate,fiber", "{z},{H},2{i},1{i}", "sigma"),
    "only a count": (Chronometers, "z H N_gal", "{z} {H} 1{i}", "sigma"),
    "only another's error": (Chronometers, "z DA sigma H", "{z} {D} {stat} {H}", "sigma"),
    "an interval": (Chronometers, "z H H_16 H_84", "{z} {H} {Hlow} {Hup}", "sigma"),
    "a bin's edges": (Chronometers, "z_min z_max H err", "{z} {z2} {H} {dH}", "named 'z'"),
    "VizieR's two errors": (Distances, "z DA E_DA e_DA", "{z} {D} {dD} {H}", "asymmetric|two col"),
    "LaTeX's two errors": (
        Distances,
        "$z$ & $D_A$ \\\\",
        "{z} & ${D}^{{+{dD}}}_{{-{H}}}$ \\\\",
        "is not a number",
    ),
    "Pantheon's E(z)": (Chronometers, "z,E(z),error", "{z},{E},{dE}", "H over H0"),
    "its inverse": (Chronometers, "z E(z)^-1 err", "{z} {a} {dE}", "another quantity"),
    "E(z) in LaTeX": (Chronometers, "$z$ & $E(z)$ \\\\", "{z} & ${E}\\pm{dE}$ \\\\", "H over H0"),
    "E(z) under H's name": (Chronometers, "z H err", "{z} {E} {dE}", "H over H0"),
    "H over 1 + z": (Chronometers, "z,H(z)/(1+z),err", "{z},{Hlow},{dH}", "scale factor"),
    "BOSS's H": (Chronometers, "z H*rd/rd_fid err", "{z} {H} {dH}", "another quantity|BAO"),
    "BOSS's D_M": (Distances, "z DM(rd_fid/rd) err", "{z} {DL} {dD}", "comoving|another|BAO"),
    "sirens": (Distances, "event z d_L[Mpc] err", "GW{i} {z} {DL} {dD}", "luminosity"),
    "moduli as distances": (Distances, "", "{z} {mu} {dmu}", "distance moduli"),
    "DESI's paper": (
        BAO,
        "tracer,z_eff,DM/rd,DM/rd_err,DH/rd,DH/rd_err,r",
        "LRG,{z},{DM},{dDM},{DH},0.4,-0.4",
        "one row for each",
    ),
    "DESI in LaTeX": (
        BAO,
        "$z$ & $D_M/r_d$ & $D_H/r_d$ \\\\",
        "{z} & ${DM}\\pm{dDM}$ & ${DH}\\pm0.4$ \\\\",
        "one row for each",
    ),
    "SDSS's growth": (BAO, "", "{z} {DM} {dDM} DM_over_rs\n{z} 0.45 0.04 f_sigma8", "f_sigma8"),
}


def table_of(head, row):
    rows = (row.format_map({name: x[i] for name, x in FIELDS.items()}) for i in range(len(Z)))
    return "\n".join([head, *rows, ""])


def assert_true(likelihood, options):
    truth = [FIELDS[name] for name in TRUTH[likelihood].split()]
    np.testing.assert_allclose(likelihood(options).data[:3], truth, 1e-5)


def refusal(likelihood, head, row, cause, folder):
    options = {"data_file": str(saved(folder, table_of(head, row)))}
    with pytest.raises(LoggedError) as caught:
        likelihood(options)
    message, _, lines = str(caught.value).partition(", write:\n")
    assert re.search(cause, re.sub(r"Its columns are.*?\. ", "", message.split(": ", 1)[1]))
    return options, lines


@pytest.mark.parametrize("name", READ)
def test_read_as_it_is(name, tmp_path):
    likelihood, *table = READ[name]
    assert_true(likelihood, {"data_file": str(saved(tmp_path, table_of(*table)))})


@pytest.mark.parametrize("name", MENDED)
def test_read_once_the_remedy_is_pasted(name, tmp_path):
    options, lines = refusal(*MENDED[name], tmp_path)
    assert_true(MENDED[name][0], options | yaml_load(lines))


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_no_option(name, tmp_path):
    assert refusal(*REFUSED[name], tmp_path)[1] == ""


@pytest.mark.parametrize(("likelihood", "label"), [(Union21, ""), (BAO, "DM_over_rs")])
def test_an_inverse_beside_a_table_with_no_errors(likelihood, label, tmp_path):
    _, value, error = TRUTH[likelihood].split()
    total = np.outer(FIELDS[error], FIELDS[error]) * (0.8 * np.eye(len(Z)) + 0.2)
    np.savetxt(tmp_path / "c.txt", np.linalg.inv(total))
    options = {"data_file": str(saved(tmp_path, table_of("", f"{{z}} {{{value}}} {label}")))}
    options["covariance_file"] = str(tmp_path / "c.txt")
    with pytest.raises(LoggedError) as caught:
        likelihood(options)
    assert_true(likelihood, options | yaml_load(str(caught.value).split(", write:\n")[1]))
