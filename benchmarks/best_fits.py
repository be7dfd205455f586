"""Whether best_fit() finds one minimum from any chain: python benchmarks/best_fits.py [NAME ...]

Each example is sampled briefly with several seeds. Cobaya's own minimizer is the rival.
"""

import argparse
import time

from common import example, print_table, run  # isort: skip

import numpy as np
from cobaya import LoggedError

from cobaya_ltb.analysis import Chain

NAMES = "flrw", "copernican", "excess", "void", "real", "lambda", "recommended", "drift"


def cobayas_minimum(name: str) -> str:
    minimize = {"method": "scipy", "ignore_prior": True, "seed": 1, "best_of": 1}
    try:
        sampler = run(example(f"ltb_{name}") | {"sampler": {"minimize": minimize}})[1]
    except LoggedError:
        return "fails"
    return f"{sampler.products()['minimum']['chi2']:.2f}"


def row_of(name: str, n_seeds: int) -> list[str]:
    fits, seconds = [], []
    for seed in range(1, n_seeds + 1):
        info = example(f"ltb_{name}", seed=seed, max_samples=100, max_warmup=500)
        chain, began = Chain.from_run(*run(info)), time.process_time()
        fits.append(chain.best_fit())
        seconds.append(time.process_time() - began)
    totals = [fit.total for fit in fits]
    row = [f"`ltb_{name}`", str(fits[0].n_free), f"{min(totals):.2f}", f"{np.ptp(totals):.3f}"]
    row += [str(sum(fit.is_settled for fit in fits)), f"{np.median(seconds):.1f}"]
    print(*row, np.round(totals, 3), flush=True)
    return [*row, cobayas_minimum(name)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--seeds", type=int, default=4)
    args = parser.parse_args()
    header = ["input", "parameters", "least χ²", "range", "settled", "seconds", "Cobaya's"]
    print_table(header, [row_of(name, args.seeds) for name in args.names])


if __name__ == "__main__":
    main()
