"""False alarms and power of the Copernican test: python benchmarks/verdict_calibration.py STUDY

Each mock copies the redshifts and covariances of Union 2.1, favale2023, DESI DR2 and the CMB. Its
truth is solved in full, and its files go through `copernican_test` as a user's would.
"""

import argparse
import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

from common import FREE, example, print_table  # isort: skip

import numpy as np
from cobaya import get_model
from scipy import stats

from cobaya_ltb import Rejection, Spacetime
from cobaya_ltb.analysis import copernican_test
from cobaya_ltb.geometry import dark_energy, lambda_void
from cobaya_ltb.geometry.dark_energy import DarkEnergySpacetime

EXTERIOR = {"H0_out": 68.4, "omegam_out": 0.3, "ombh2": 0.0224}
DESI_EXTERIOR = {"H0_out": 66.74, "omegam_out": 0.3191}  # with DES Y5, from arXiv:2503.14738
LEVELS, ALARM = (0.01, 0.05, 0.2, 0.5), 0.05
CMB = "cobaya_ltb.CMB"


class Case(NamedTuple):
    """LCDM with its lumps and a free profile of this amplitude; or else a Gaussian void."""

    precision: float = 1  # by which every error is divided
    amplitude: float = 0
    void_depth: float = 0
    void_radius: float = 1000
    omegak: float = 0  # its sign is drawn at random
    w: float = -1
    wa: float = 0


@cache
def source() -> object:
    """On twice the nodes that the test uses, so that it shares no grid with it."""
    info = example("ltb_copernican") | {"debug": logging.ERROR}
    del info["likelihood"]["cobaya_ltb.KSZ"]
    info["theory"] = {FREE: {"cosmic_variance": True, "accuracy": 2, "t_star": None}}
    return get_model(info)


def truth_of(case: Case, rng: np.random.Generator) -> Spacetime:
    if case.void_depth:
        H0, omegam, _ = EXTERIOR.values()
        return lambda_void(H0, omegam, case.void_depth, case.void_radius, z_max=3, tolerance=1e-6)
    theory = source().theory[FREE]
    fixed = {"omegak_out": 0, "profile_length": 1.5, "lcdm_amplitude": 1}
    fixed |= EXTERIOR | {"profile_amplitude": case.amplitude}
    if case.omegak:
        fixed["omegak_out"] = case.omegak * rng.choice([-1, 1])
    if case.w != -1:
        fixed |= DESI_EXTERIOR
    while True:
        latents = zip(theory.latent_names, rng.standard_normal(48).tolist(), strict=True)
        try:
            dust = theory.spacetime(fixed | dict(latents))
        except Rejection:
            print("A draw was rejected.", flush=True)
            continue
        if case.w == -1:
            return dust
        # No exact solution has both, so the two full solutions' departures from LCDM are added.
        return DarkEnergySpacetime(dust, dark_energy(w=case.w, wa=case.wa).density)


def mock_likelihoods(case: Case, rng: np.random.Generator, folder: Path) -> dict:
    model, likelihoods = source(), {}
    with model.theory[FREE].standing_in(truth_of(case, rng)):
        model.loglikes([EXTERIOR.get(name, 0) for name in model.prior.params], cached=False)
        for name, likelihood in model.likelihood.items():
            points = likelihood.data_points(**likelihood.current_state["params"])
            covariance = likelihood.covariance if name == CMB else likelihood.data.covariance
            sigma, noise = points.sigma / case.precision, rng.standard_normal(len(points.value))
            if covariance is None:
                values = points.prediction + sigma * noise
            else:
                covariance = np.array(covariance) / case.precision**2
                values = points.prediction + np.linalg.cholesky(covariance) @ noise
            if name == CMB:
                likelihoods[name] = {"mean": values.tolist(), "covariance": covariance.tolist()}
                continue
            rows = zip(points.z, values, sigma, points.kinds or [""] * len(values), strict=True)
            (folder / name).write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
            likelihoods[name] = {"data_file": str(folder / name)}
            if covariance is not None:
                np.save(folder / f"{name}.npy", covariance)
                likelihoods[name]["covariance_file"] = str(folder / f"{name}.npy")
                likelihoods[name]["covariance_kind"] = "total"
    return likelihoods


def p_values(job: tuple[Case, int]) -> tuple[float, float, float, float]:
    """p, p_flrw, p_homogeneous, and the last without its most influential point if it is small."""
    case, seed = job
    rng = np.random.default_rng([seed, *(round(1000 * abs(x)) for x in case[:4])])
    with tempfile.TemporaryDirectory() as folder:
        info = {"theory": {FREE: None}, "likelihood": mock_likelihoods(case, rng, Path(folder))}
        test = copernican_test(info)
    without = test.robustness.p_without_point if test.robustness else 1.0
    return test.p, test.p_flrw, test.p_homogeneous, without


def outcomes(cases: dict[Case, int], jobs: int) -> Iterator[tuple[Case, np.ndarray]]:
    with ProcessPoolExecutor(jobs) as pool:
        for case, count in cases.items():
            each = pool.map(p_values, [(case, seed) for seed in range(count)])
            yield case, np.array(list(each)).T


def calibration(jobs: int) -> None:
    cases, rows = {Case(1): 1000, Case(3): 300, Case(10): 150}, []
    cases |= {Case(precision): 100 for precision in (30, 100, 300, 1000)}
    for case, (p, p_flrw, *_) in outcomes(cases, jobs):
        rows.append([f"{case.precision:g}", str(len(p))])
        for level in LEVELS:
            count = int(np.count_nonzero(p < level))
            rows[-1].append(f"{count} ({stats.binomtest(count, len(p), level).pvalue:.2g})")
        rows[-1].append(f"{np.mean(p_flrw < ALARM):.0%}")
        print(*rows[-1], flush=True)
    header = ["precision", "mocks", *(f"p < {level}" for level in LEVELS), f"p_flrw < {ALARM}"]
    print_table(header, rows)


def power(jobs: int) -> None:
    cases = [Case(amplitude=x) for x in (0.02, 0.05, 0.1)]
    cases += [Case(void_depth=x) for x in (0.1, 0.15, 0.25)]
    rows = []
    for case, (p, _, p_homogeneous, without) in outcomes(dict.fromkeys(cases, 60), jobs):
        void = f"void, depth {case.void_depth:g}, radius {case.void_radius:g} Mpc"
        rows.append([void if case.void_depth else f"free profile, amplitude {case.amplitude:g}"])
        rows[-1] += [f"{np.sum(x < ALARM)} of {len(x)}" for x in (p, p_homogeneous)]
        rows[-1].append(str(np.sum((p_homogeneous < ALARM) & (without >= ALARM))))
        print(*rows[-1], flush=True)
    print_table(["truth", "p", "p_homogeneous", "of those, inconclusive"], rows)


def rivals(jobs: int) -> None:
    """False alarms in homogeneous universes, each with LCDM's cosmic variance."""
    names = {Case(): "LCDM", Case(omegak=0.01): "curved", Case(w=-0.752, wa=-0.86): "w0-wa"}
    rows = []
    for case, (p, _, p_homogeneous, _) in outcomes(dict.fromkeys(names, 300), jobs):
        counts = [np.sum(x < level) for x in (p, p_homogeneous) for level in (ALARM, 0.003)]
        rows.append([names[case], *map(str, counts)])
        print(*rows[-1], flush=True)
    header = [f"{x} < {level}" for x in ("p", "p_homogeneous") for level in (ALARM, 0.003)]
    print_table(["truth, of 300", *header], rows)


def linearity(jobs: int) -> None:
    """How well the test's best profile gives back a void, from data that are precise enough."""
    rows, radius = [], 1000
    for depth in (0.05, 0.1, 0.2, 0.4, 0.6):
        case, rng = Case(precision=30, void_depth=depth), np.random.default_rng(0)
        with tempfile.TemporaryDirectory() as folder:
            likelihoods = mock_likelihoods(case, rng, Path(folder))
            test = copernican_test({"theory": {FREE: None}, "likelihood": likelihoods})
        found, error = (np.interp(radius, test.profile.r, x) for x in test.profile[1:3])
        true = truth_of(case, rng).contrast(radius).item()
        rows.append([f"{depth:g}", f"{true:.4f}", f"{found:.4f} +- {error:.4f}", f"{test.p:.1g}"])
    print_table(["depth", f"true contrast inside {radius} Mpc", "the test's", "p"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("calibration", "power", "rivals", "linearity"))
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()
    {"calibration": calibration, "power": power, "rivals": rivals, "linearity": linearity}[
        args.study
    ](args.jobs)
