"""False alarms and power of the Copernican verdict: python benchmarks/verdict_rates.py"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from common import LTB, example, fit_mock, print_table  # isort: skip

import numpy as np
from tqdm import tqdm

from cobaya_ltb.analysis import judge, mock
from cobaya_ltb.analysis.results import comparison_void
from cobaya_ltb.geometry import flrw, lambda_void

TRUTHS = {
    "LCDM": flrw,
    "void with Lambda, depth 0.4, radius 1 Gpc": lambda: lambda_void(depth=0.4, radius=1000),
    "void with Lambda, depth 0.7, radius 1.5 Gpc": lambda: lambda_void(depth=0.7, radius=1500),
    "GBH void, no Lambda": lambda: comparison_void(2.0),
}
ERRORS = {"D": 0.01, "H": 0.02, "drift": 0.002}  # those of ltb_drift.yaml
Z = np.linspace(0, 1.75, 44)[1:]
LEVEL, MIN_ESS, MAX_ROWS = 0.05, 400, 12_000


def outcomes(job: tuple[str, bool, int]) -> tuple[bool, bool, bool]:
    """Whether T1 and T2 raise an alarm, and whether the fit was cut short."""
    name, with_drift, seed = job
    rng, truth, info = np.random.default_rng(seed), TRUTHS[name](), example("ltb_recommended")
    info["theory"][LTB].update(derived_at=None, z_max=Z[-1])
    data = {
        quantity: mock.observe(
            truth, quantity, Z, mock.power_law_errors(truth, quantity, Z, error, 0), rng
        )
        for quantity, error in ERRORS.items()
        if with_drift or quantity != "drift"
    }
    with tempfile.TemporaryDirectory() as folder:
        chain = fit_mock(info, data, folder, seed=seed, min_ess=MIN_ESS, max_samples=MAX_ROWS)
    verdict = judge(chain.posterior(1000), chain.prior(20))
    return verdict.T1.p < LEVEL, verdict.T2.p < LEVEL, len(chain.rows) == MAX_ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--mocks", type=int, default=60, help="of LCDM; each void gets a fifth as many"
    )
    n_mocks, rows = parser.parse_args().mocks, []
    with ProcessPoolExecutor() as pool:
        for name, with_drift in product(TRUTHS, (False, True)):
            count = n_mocks if name == "LCDM" else max(1, n_mocks // 5)
            jobs = pool.map(outcomes, [(name, with_drift, seed) for seed in range(count)])
            totals = np.sum(list(tqdm(jobs, name, count)), axis=0)
            rows.append([name, "yes" if with_drift else "no", str(count), *map(str, totals)])
    header = ["truth", "drift", "mocks", f"T1: p < {LEVEL}", f"T2: p < {LEVEL}", "cut short"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
