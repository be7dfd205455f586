"""What the benchmarks share. Import it first: it keeps BLAS to one thread."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
os.environ.setdefault("COBAYA_NOMPI", "1")

import logging
import shutil
from pathlib import Path

import cobaya
import numpy as np
from cobaya.yaml import yaml_load_file
from emcee.autocorr import integrated_time

from cobaya_ltb.analysis import Chain, Samples
from cobaya_ltb.mocks import observations as mock

REPOSITORY = Path(__file__).resolve().parents[1]
FIGURES = REPOSITORY / "docs" / "figures"
LTB, FREE, PCN = "cobaya_ltb.LTB", "cobaya_ltb.FreeProfile", "cobaya_ltb.PCN"
_LIKELIHOODS = {"D": "Distances", "H": "Chronometers", "drift": "RedshiftDrift", "BAO": "BAO"}


def example(name: str, **sampler: object) -> dict:
    info = yaml_load_file(str(REPOSITORY / "input_yamls" / f"{name}.yaml"))
    del info["output"]
    info["sampler"][PCN].update(sampler)
    return info


def run(info: dict, **flags: object) -> tuple:
    return cobaya.run(info, debug=logging.ERROR, **flags)


def worst_ess(*tables: object) -> float:
    """The least effective size of any parameter in Cobaya tables, by emcee's estimator."""
    total = 0
    for table in tables:
        names = list(table.columns[2 : list(table.columns).index("minuslogprior")])
        values = table[[name for name in names if not name.startswith("chi2")]].to_numpy()
        steps = np.repeat(values, table["weight"].astype(int), axis=0)
        with np.errstate(invalid="ignore"):
            total += len(steps) / integrated_time(steps[:, None], tol=0)
    return float(np.nanmin(total))  # a constant column has none


def fit_mock(info: dict, data: dict, folder: str, **options: object) -> Chain:
    """Fit mock measurements, given by quantity, together with what `info` already holds."""
    paths = mock.write_mock(folder, data)
    likelihood = {f"cobaya_ltb.{_LIKELIHOODS[q]}": {"data_file": str(p)} for q, p in paths.items()}
    likelihood |= info.get("likelihood", {})
    sampler = {PCN: {"Rminus1_stop": np.inf, **options}}
    return Chain.from_run(*run(info | {"likelihood": likelihood, "sampler": sampler}))


def publish(folder: Path, figure: str, name: str = "") -> None:
    """Copy a figure of a report or a comparison into the manual."""
    shutil.copy(folder / f"{figure}.png", FIGURES / f"{name or figure}.png")


def interval(samples: Samples, digits: int) -> str:
    low, median, high = samples.quantiles([0.025, 0.5, 0.975]).ravel()
    return f"{median:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
    print()
