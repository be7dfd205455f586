"""Effective samples per call on hard posteriors: python benchmarks/efficiency.py

Every call counts, warm-up and evidence included. Sizes are the worst parameter's, by emcee.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

from common import PCN, REPOSITORY, example, print_table, run, worst_ess  # isort: skip

import numpy as np
from cobaya.yaml import yaml_load_file

HARD = REPOSITORY / "benchmarks" / "hard"
MIN_ESS = 2000


def with_pantheon(name: str) -> dict:
    info = example(name)
    del info["likelihood"]["cobaya_ltb.Union21"]
    info["likelihood"]["cobaya_ltb.Supernovae"] = {"dataset": "pantheonplus"}
    return info


def without_cmb() -> dict:
    info = with_pantheon("ltb_copernican")
    del info["likelihood"]["cobaya_ltb.CMB"], info["likelihood"]["cobaya_ltb.KSZ"]
    return info | {"params": {"omegak_out": {"prior": [-0.5, 0.9]}, "profile_amplitude": 0.5}}


# Each with its targets for the median and the worst seed.
POSTERIORS = {
    "ridge": (lambda: yaml_load_file(str(HARD / "ridge.yaml")), "0.15, 0.05"),
    "funnel": (lambda: yaml_load_file(str(HARD / "funnel.yaml")), "0.08, 0.03"),
    "ltb_recommended": (lambda: example("ltb_recommended"), "0.15, 0.08"),
    "ltb_lambda_pantheon": (lambda: with_pantheon("ltb_lambda"), "0.05"),
    "free_without_cmb": (without_cmb, "0.05"),
}


def measure(job: tuple[str, int, str | None]) -> tuple[float, float, float]:
    name, seed, packages = job
    os.chdir(HARD)
    options = {"seed": seed, "min_ess": MIN_ESS, "Rminus1_stop": np.inf}
    sampler = run(POSTERIORS[name][0]() | {"sampler": {PCN: options}}, packages_path=packages)[1]
    return worst_ess(sampler.samples().data) / sampler.target.n_calls, sampler.logZ, sampler.logZstd


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(POSTERIORS))
    parser.add_argument("--packages-path", type=os.path.abspath, help="the last two need Pantheon+")
    parser.add_argument("--seeds", type=int, default=10)
    args, rows = parser.parse_args(), []
    with ProcessPoolExecutor() as pool:
        for name in args.names:
            jobs = [(name, seed, args.packages_path) for seed in range(1, args.seeds + 1)]
            rates, log_Z, errors = np.array(list(pool.map(measure, jobs)), dtype=float).T
            rows.append(
                [name, f"{np.median(rates):.3f}", f"{rates.min():.3f}", POSTERIORS[name][1]]
            )
            spreads = log_Z.std(ddof=1), errors.mean(), np.abs(log_Z - log_Z.mean()).max()
            rows[-1] += [f"{log_Z.mean():.2f}", *(f"{x:.4f}" for x in spreads)]
            print(*rows[-1], flush=True)
    header = [
        "posterior",
        "median seed",
        "worst seed",
        "targets",
        "ln Z",
        "its scatter",
        "its error",
        "furthest run",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
