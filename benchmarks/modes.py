"""Posteriors with several modes or a curved ridge: python benchmarks/modes.py [NAME ...]

Each is run with 20 seeds to 2,000 effective samples. ln Z and the weight of a region are held to
exact values, or to a grid. A run is right if both are within three of its errors.
"""

from common import PCN, REPOSITORY, print_table, run, worst_ess  # isort: skip

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from emcee.autocorr import integrated_time

sys.path.insert(0, str(REPOSITORY / "tests"))
from multimodal import CASES


def measure(job: tuple[str, int]) -> list[float]:
    name, seed = job
    case = CASES[name]
    sampler = run(case.info() | {"sampler": {PCN: {"seed": seed, "min_ess": 2000}}})[1]
    table = sampler.samples().data
    inside = np.repeat(1.0 * case.region(table).to_numpy(), table["weight"].astype(int))
    with np.errstate(invalid="ignore"):
        error = inside.std() * math.sqrt(max(integrated_time(inside, tol=0)[0], 1) / len(inside))
    rate = worst_ess(table) / sampler.target.n_calls
    found = [sampler.logZ, sampler.logZstd, inside.mean(), error]
    return [*found, rate, sampler.converged, len(sampler.modes())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    args, rows = parser.parse_args(), []
    with ProcessPoolExecutor(args.jobs) as pool:
        for name in args.names:
            runs = pool.map(measure, [(name, seed) for seed in range(1, args.seeds + 1)])
            log_Z, weight = CASES[name].exact()
            values = np.array(list(runs), dtype=float).T
            pulls = (values[[0, 2]] - [[log_Z], [weight]]) / values[[1, 3]]
            is_right = (np.abs(pulls) < 3).all(axis=0)
            rows.append([name, f"{log_Z:.3f}", f"{weight:.3f}", str(is_right.sum())])
            rows[-1] += [f"{np.abs(pulls).max():.1f}", f"{values[5].sum():.0f}"]
            rows[-1] += [f"{np.median(values[4]):.3f}", f"{values[4].min():.3f}"]
            rows[-1].append(" ".join(f"{x:.0f}" for x in np.unique(values[6])))
            print(*rows[-1], "mean pulls", pulls.mean(axis=1).round(1), flush=True)
    header = ["posterior", "ln Z", "weight", "right", "largest error / sigma", "converged"]
    print_table([*header, "samples a call, median", "least", "modes"], rows)


if __name__ == "__main__":
    main()
