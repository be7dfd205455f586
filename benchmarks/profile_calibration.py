"""Is FreeProfile to be trusted with BAO and the CMB? python benchmarks/profile_calibration.py

First it recovers a void and an overdensity that its prior did not draw. Then comes
simulation-based calibration, with the exterior, the baryons and the profile all from the prior.
"""

import argparse
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor

from common import FREE, fit_mock, interval, print_table  # isort: skip

import cobaya
import numpy as np
from tqdm import tqdm

from cobaya_ltb import BAO, CMB, InputError, Rejection, Spacetime
from cobaya_ltb.analysis import Chain
from cobaya_ltb.geometry import compensated_void, flrw, lambda_void
from cobaya_ltb.mcmc.diagnostics import resample
from cobaya_ltb.mocks import observations as mock
from cobaya_ltb.probes import last_scattering
from cobaya_ltb.probes.recombination import NEUTRINO

from ranks import N_DRAWS, report

RADII = (100, 300, 1000, 2000, 3000)
THEORY = {"theory": {FREE: {"contrast_at": list(RADII)}}}
NAMES = ["H0_out", "omegam_out", "ombh2", "H0", *(f"delta_r{r}" for r in RADII)]
LABELS = [r"$H_0^\mathrm{out}$", r"$\Omega_\mathrm{m}^\mathrm{out}$", r"$\Omega_\mathrm{b} h^2$"]
LABELS += ["$H_0$", *(rf"$\delta$({r} Mpc)" for r in RADII)]
Z = np.geomspace(0.02, 2, 30)
TRUTHS = {
    "Gaussian void, depth 0.3, radius 1 Gpc": lambda: lambda_void(68, 0.3, 0.3, 1000, z_max=3),
    "compensated, depth -0.2, radius 3 Gpc": lambda: compensated_void(68, 0.3, -0.2, 3000, z_max=3),
}


def fit(truth: Spacetime, ombh2: float, rng: np.random.Generator, **options: object) -> Chain:
    """30 distances of 2%, BAO at DESI's redshifts of 1%, and the CMB with its real covariance."""
    early, fiducial, z = last_scattering(truth, ombh2), flrw(z_max=3), np.unique(BAO().data.z)
    data = {"D": mock.observe(truth, "D", Z, mock.power_law_errors(fiducial, "D", Z, 0.02, 0), rng)}
    # Errors that scaled with the truth would carry information that the likelihood ignores.
    sigma = mock.observe_bao(fiducial, z, np.full(len(z), 0.01), 147, None).sigma
    exact = mock.observe_bao(truth, z, np.ones(len(z)), early.rdrag, None)
    data["BAO"] = exact._replace(value=rng.normal(exact.value, sigma), sigma=sigma)
    mean = [early.thetastar / 100, ombh2, early.ommh2 - NEUTRINO]
    mean = mean + np.linalg.cholesky(CMB().covariance) @ rng.standard_normal(3)
    info = THEORY | {"likelihood": {"cobaya_ltb.CMB": {"mean": mean.tolist()}}}
    with tempfile.TemporaryDirectory() as folder:
        return fit_mock(info, data, folder, **options)


def ranks(seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    model = cobaya.get_model(THEORY | {"likelihood": {"one": None}}, debug=logging.ERROR)
    while True:
        inputs = model.parameterization.to_input(model.prior.sample(random_state=rng)[0])
        inputs = inputs | {"ombh2": rng.uniform(0.02, 0.025)}
        try:
            last_scattering(truth := model.theory[FREE].spacetime(inputs), inputs["ombh2"])
            break
        except (Rejection, InputError):
            continue
    chain = fit(truth, inputs["ombh2"], rng, seed=seed, min_ess=3 * N_DRAWS)
    true, weights = inputs | model.theory[FREE].derived(truth), resample(chain.weights, N_DRAWS)
    return [weights @ (chain[name].values.filled(np.inf) < true[name]) for name in NAMES]


def recovery(name: str) -> list[list[str]]:
    truth = TRUTHS[name]()
    chain = fit(truth, 0.0223, np.random.default_rng(0), seed=0, min_ess=2000)
    density = truth.mean_density(truth.t0, [*RADII, truth.r_reach])
    true = [f"{delta:.3f}" for delta in density[:-1] / density[-1] - 1]
    return [[name, *true], ["recovered", *(interval(chain[x], 3) for x in NAMES[4:])]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--universes", type=int, default=300)
    count = parser.parse_args().universes
    with ProcessPoolExecutor() as pool:
        rows = [row for pair in pool.map(recovery, TRUTHS) for row in pair]
        print_table(["contrast inside", *(f"{r} Mpc" for r in RADII)], rows)
        found = np.array(list(tqdm(pool.map(ranks, range(count)), total=count)))
    report({"FreeProfile with BAO and the CMB": found}, LABELS, "profile_calibration.png")


if __name__ == "__main__":
    main()
