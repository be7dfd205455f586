"""Simulation-based calibration (Talts et al. 2018): python benchmarks/calibration.py

Universes are drawn from the prior, mocked and fitted. If the whole pipeline is right, the rank of
each true value among its posterior samples is uniform.
"""

import argparse
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor

from common import FIGURES, LTB, example, fit_mock, print_table  # isort: skip

import cobaya
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from tqdm import tqdm

from cobaya_ltb import Rejection, Spacetime
from cobaya_ltb.analysis import mock
from cobaya_ltb.analysis.drawing import BLUE, STYLE, WIDTH
from cobaya_ltb.geometry import flrw

REDSHIFTS = (0.15, 0.8, 1.6)
LABELS = ["$H_0$", "$t_0$", r"$\Omega_\Lambda h^2$"]
LABELS += [f"${name}({z})$" for name in ("T_1", r"\rho") for z in REDSHIFTS]
DESIGN = {"D": (30, 0.03), "H": (30, 0.08), "drift": (10, 0.01)}  # points and error
N_DRAWS, N_BINS = 99, 10
PRIORS = ("fixed hyperparameters", "sampled hyperparameters")


def model_of(prior: str) -> dict:
    if prior == PRIORS[0]:
        return {"theory": {LTB: None}}
    info = example("ltb_recommended")
    del info["theory"][LTB]["derived_at"]
    return {"theory": info["theory"], "params": info["params"]}


def statistics(spacetime: Spacetime) -> list[float]:
    cone = spacetime.cone(z=(0, *REDSHIFTS))
    return [cone.H[0], spacetime.t0, spacetime.omlh2, *cone.T1[1:], *cone.rho[1:]]


def draw_universe(info: dict, rng: np.random.Generator) -> Spacetime:
    model = cobaya.get_model(info | {"likelihood": {"one": None}}, debug=logging.ERROR)
    while True:
        values = model.prior.sample(random_state=rng)[0]
        try:
            return model.theory[LTB].spacetime(model.parameterization.to_input(values))
        except Rejection:
            continue


def ranks(job: tuple[str, int]) -> np.ndarray:
    prior, seed = job
    rng, info = np.random.default_rng([PRIORS.index(prior), seed]), model_of(prior)
    truth, data = draw_universe(info, rng), {}
    for quantity, (count, error) in DESIGN.items():
        z = np.linspace(0, 2, count + 1)[1:]
        # Errors that scaled with the truth would carry information that the likelihood ignores.
        sigma = mock.power_law_errors(flrw(), quantity, z, error, 0)
        data[quantity] = mock.observe(truth, quantity, z, sigma, rng)
    with tempfile.TemporaryDirectory() as folder:
        samples = (
            fit_mock(info, data, folder, seed=seed, min_ess=3 * N_DRAWS)
            .posterior(N_DRAWS)
            .of(statistics)
        )
    return samples.weights @ (samples.values.data < statistics(truth))


def draw(counts: dict[str, np.ndarray], n_universes: int) -> None:
    low, high = stats.binom(n_universes, 1 / N_BINS).interval(0.99)
    edges = np.linspace(0, N_DRAWS + 1, N_BINS + 1)
    with plt.rc_context(STYLE):
        figure, axes = plt.subplots(
            3, 3, figsize=(WIDTH, 4.8), sharex=True, sharey=True, layout="constrained"
        )
        for i, panel in enumerate(axes.flat):
            panel.axhspan(low, high, color="#E3E3E3", linewidth=0, label="99% binomial range")
            for prior, color, style in zip(PRIORS, (BLUE, "#D55E00"), ("-", "--"), strict=True):
                panel.stairs(
                    counts[prior][i], edges, baseline=None, color=color, ls=style, label=prior
                )
            panel.set(title=LABELS[i], ylim=(0, 1.35 * high))
        figure.legend(
            *axes[0, 0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=3,
            frameon=False,
        )
        figure.supxlabel("rank of the truth among the posterior samples", fontsize=9)
        figure.supylabel("universes", fontsize=9)
        figure.savefig(FIGURES / "calibration.png", dpi=140)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--universes", type=int, default=250)
    n_universes, counts = parser.parse_args().universes, {}
    with ProcessPoolExecutor() as pool:
        for prior in PRIORS:
            jobs = pool.map(ranks, [(prior, seed) for seed in range(n_universes)])
            bins = np.array(list(tqdm(jobs, prior, n_universes))) * N_BINS // (N_DRAWS + 1)
            counts[prior] = np.array([np.bincount(b.astype(int), minlength=N_BINS) for b in bins.T])
    rows = [
        [prior, *(f"{p:.2f}" for p in stats.chisquare(counts[prior].T).pvalue)] for prior in PRIORS
    ]
    print_table(["chi-square p-value", *LABELS], rows)
    draw(counts, n_universes)


if __name__ == "__main__":
    main()
