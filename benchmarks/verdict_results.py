"""The Copernican test of each supernova sample: python benchmarks/verdict_results.py PACKAGES"""

import sys

import numpy as np
from scipy.interpolate import CubicSpline

from common import example, print_table  # isort: skip

from cobaya_ltb.analysis import copernican_test
from cobaya_ltb.analysis.hypotheses.rivals import VOTING
from cobaya_ltb.geometry import flrw, lambda_ltb
from cobaya_ltb.priors.cosmic_variance import CONTRAST_PER_F
from cobaya_ltb.probes.ksz import ksz_power

FREE_RIVALS = ("dark_energy", "curvature")
SUPERNOVAE = {
    "Union 2.1": {"class": "cobaya_ltb.Union21"},
    "Pantheon+": {"dataset": "pantheonplus"},
    "Pantheon+, zCMB": {"dataset": "pantheonplus", "redshift": "zCMB", "flows": True},
    "DES-Dovekie": {"dataset": "desdovekie"},
    "Union3": {"dataset": "union3"},
    "Pantheon+ with SH0ES": {"dataset": "pantheonplusshoes"},
}

rows, converse = [], []
for name, options in SUPERNOVAE.items():
    info = example("ltb_copernican")
    del info["likelihood"]["cobaya_ltb.Union21"]
    info["likelihood"]["supernovae"] = {"class": "cobaya_ltb.Supernovae"} | options
    test, free = (copernican_test(info, sys.argv[1], free=x) for x in ((), FREE_RIVALS))
    numbers = [test.p, *(test.rivals[x].p_with for x in VOTING), test.p_homogeneous, free.p]
    numbers += [test.p_without_point, test.p_without["cobaya_ltb.BAO"]]
    rows.append([name, *(f"{x:#.2g}" for x in numbers)])
    w0wa = test.rivals["w0wa"]
    gains = zip((w0wa.gain_flrw, w0wa.gain, w0wa.gain_with_profile), w0wa.sigmas(), strict=True)
    converse.append([name, *(f"{gain:.1f} ({sigma:.1f} sigma)" for gain, sigma in gains)])
    print(name, test.point, test.detectable_amplitude, free.detectable_amplitude, test.amplitude)
header = ["supernovae", "p", *VOTING, "p_homogeneous", "--free", "without a point", "without BAO"]
print_table(header, rows)
print_table(["gain of w0-wa", "in FLRW", "with cosmic variance", "with a free profile"], converse)


def structure(profile):
    """The test's mean profile inside 1 and 3 Gpc, and its kSZ power if Lambda is constant."""
    exterior, ommh2 = flrw(68, 0.31, z_max=3), 0.31 * 0.68**2
    last = exterior.cone(z=[3]).r[0]
    contrast = np.r_[profile.contrast[0], profile.contrast, 0]
    f = CubicSpline(np.r_[0, profile.r, last], contrast / CONTRAST_PER_F, bc_type="clamped")
    spacetime = lambda_ltb(
        curvature=lambda r: -5 / 3 * ommh2 * f(np.minimum(r, last)),
        ommh2=ommh2,
        omlh2=exterior.omlh2,
        t0=exterior.t0,
        z_max=3,
        tolerance=1e-6,
    )
    linear = np.interp([1000, 3000], profile.r, profile.contrast)
    return [f"{x:.3g}" for x in (*linear, *spacetime.contrast([1000, 3000]), ksz_power(spacetime))]


# The two structures behind SH0ES's small p-values.
with_w0wa = copernican_test(info, sys.argv[1], free="w0wa")
del info["likelihood"]["cobaya_ltb.BAO"]
tests = {"with w0-wa": with_w0wa, "without BAO": copernican_test(info, sys.argv[1])}
header = ["SH0ES", "1 Gpc, linear", "3 Gpc, linear", "1 Gpc", "3 Gpc", "kSZ power [micro K^2]"]
print_table(header, [[name, *structure(x.profile)] for name, x in tests.items()])
