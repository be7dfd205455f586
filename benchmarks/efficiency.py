"""Effective samples per call on hard posteriors: python benchmarks/efficiency.py

Every call counts, warm-up and evidence included. Sizes are the worst parameter's, by emcee.
"""

import argparse
import os
import re

from common import FREE, PCN, REPOSITORY, example, print_table, run, worst_ess  # isort: skip

import numpy as np
from cobaya.yaml import yaml_load_file

HARD = REPOSITORY / "benchmarks" / "hard"
MIN_ESS = 2000
SPECTRA = "cobaya_ltb.Spectra"


def with_pantheon(name: str) -> dict:
    info = example(name)
    del info["likelihood"]["cobaya_ltb.Union21"]
    info["likelihood"]["cobaya_ltb.Supernovae"] = {"dataset": "pantheonplus"}
    return info


def without_cmb() -> dict:
    info = with_pantheon("ltb_copernican")
    del info["likelihood"]["cobaya_ltb.CMB"], info["likelihood"]["cobaya_ltb.KSZ"]
    return info | {"params": {"omegak_out": {"prior": [-0.5, 0.9]}, "profile_amplitude": 0.5}}


def hard(name: str) -> dict:
    return yaml_load_file(str(HARD / f"{name}.yaml"))


def rough_in_steps() -> dict:
    info = hard("rough")
    formula = re.sub(r":(.*)", r": np.round(\1, 1)", info["likelihood"]["rough"])
    return info | {"likelihood": {"rough": formula}}


def lcdm_on_planck() -> dict:
    info = example("ltb_planck")
    info["theory"][FREE] = {"n_modes": 0}
    return info | {"likelihood": {x: None for x in info["likelihood"] if x.startswith("planck")}}


POSTERIORS = {
    "rough": lambda: hard("rough"),
    "rough_in_steps": rough_in_steps,
    "ridge": lambda: hard("ridge"),
    "funnel": lambda: hard("funnel"),
    "ltb_recommended": lambda: example("ltb_recommended"),
    "ltb_pantheon_desi": lambda: example("ltb_pantheon_desi"),
    "ltb_lambda_pantheon": lambda: with_pantheon("ltb_lambda"),
    "free_without_cmb": without_cmb,
    "cobayas_bao": lambda: hard("cobayas_bao"),
    "lcdm_on_planck": lcdm_on_planck,
}


def measure(name: str, seed: int, args: argparse.Namespace) -> tuple[float, float, float]:
    options = {"seed": seed, "min_ess": MIN_ESS, "Rminus1_stop": np.inf}
    info = POSTERIORS[name]() | {"sampler": {PCN: options}}
    if SPECTRA in info.get("theory", ()):
        info["theory"][SPECTRA] = {"expansion_file": args.expansion_file}
    sampler = run(info, packages_path=args.packages_path)[1]
    return worst_ess(sampler.samples().data) / sampler.target.n_calls, sampler.logZ, sampler.logZstd


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(POSTERIORS))
    parser.add_argument("--packages-path", type=os.path.abspath, help="the last five need data")
    parser.add_argument("--expansion-file", type=os.path.abspath, help="spares each seed CAMB")
    parser.add_argument("--seeds", type=int, default=10)
    args, rows = parser.parse_args(), []
    os.chdir(HARD)
    for name in args.names:
        results = [measure(name, seed, args) for seed in range(1, args.seeds + 1)]
        rates, log_Z, errors = np.array(results, dtype=float).T
        rows.append([name, f"{np.median(rates):.3f}", f"{rates.min():.3f}"])
        spreads = log_Z.std(ddof=1), errors.mean(), np.abs(log_Z - log_Z.mean()).max()
        rows[-1] += [f"{log_Z.mean():.2f}", *(f"{x:.4f}" for x in spreads)]
        print(*rows[-1], flush=True)
    header = [
        "posterior",
        "median seed",
        "worst seed",
        "ln Z",
        "its scatter",
        "its error",
        "furthest run",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
