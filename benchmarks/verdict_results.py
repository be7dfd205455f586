"""The Copernican test of each supernova sample: python benchmarks/verdict_results.py PACKAGES"""

import sys

from common import example, print_table  # isort: skip

from cobaya_ltb.analysis import copernican_test
from cobaya_ltb.analysis.rivals import VOTING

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
