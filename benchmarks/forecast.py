"""Which data, made how much better, would hold the contrast from 1 to 3 Gpc to +-1%?

Each case is a noise-free copy of ltb_copernican.yaml about LCDM. Its 95% limits come from the
linear model, in which kSZ has no say; and for three cases from a chain, with kSZ.
"""

from common import FREE, PCN, REPOSITORY, print_table, run  # isort: skip

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from cobaya.yaml import yaml_load_file
from scipy.optimize import brentq

from cobaya_ltb.analysis import Chain
from cobaya_ltb.analysis.linear_response import LinearResponse
from cobaya_ltb.cli import main as command
from cobaya_ltb.probes.profile_search import Response, best_profile
from cobaya_ltb.runs.null_model import null_model

RADII, GOAL = [1000, 1500, 2000, 2500, 3000], 1.0  # Mpc, and per cent
TRUTH = "--set H0=68.4 --set omegam=0.302 --noise-free"
TODAY = dict.fromkeys(["Union21", "Chronometers", "BAO", "CMB"], 1.0)
# Made-up surveys: the unit of the errors, which are all 1 until they are scaled, and the redshifts.
SURVEYS = {
    "v": ("km/s", np.arange(0.05, 1.01, 0.05)),
    "BAO": ("%", np.arange(0.1, 2.05, 0.1)),
    "mu": ("mag", np.arange(0.05, 1.51, 0.05)),
    "H": ("%", np.arange(0.1, 2.05, 0.1)),
    "rho": ("%", np.arange(0.1, 2.05, 0.1)),
}


def write_forecast(folder: Path, errors: dict[str, float]) -> dict:
    """The input for these `errors`: a factor for each of today's data, or a survey's sigma."""
    options = ["--output", str(folder), "--force", *TRUTH.split()]
    for name, error in errors.items():
        if not name.startswith("survey_"):
            options += ["--scale-errors", f"{name}={error}"]
        else:
            unit, z = SURVEYS[quantity := name.removeprefix("survey_")]
            table = folder / f"plan_{quantity}.txt"
            table.write_text(f"z sigma[{unit}]\n" + "".join(f"{x:.2f} {error}\n" for x in z))
            options += ["--survey", quantity, str(table)]
    with contextlib.redirect_stdout(io.StringIO()):
        assert not command(["mock", f"{REPOSITORY}/input_yamls/ltb_copernican.yaml", *options])
    return yaml_load_file(str(folder / "forecast.yaml"))


class LinearModel:
    """The Jacobians of today's data and of every survey, to be weighted at will."""

    def __init__(self, folder: Path) -> None:
        info = write_forecast(folder, {f"survey_{name}": 1 for name in SURVEYS})
        del info["likelihood"]["cobaya_ltb.KSZ"]
        rebuilt = null_model(info, 0.0, None)
        rebuilt.start |= {"H0_out": 68.4, "omegam_out": 0.302}
        linear, self.theory = LinearResponse(rebuilt), rebuilt.theory
        self.response = linear.response
        self.owners = np.array([name.removeprefix("cobaya_ltb.") for name in linear.owners])
        contrast = linear.slopes(lambda spacetime: spacetime.contrast(RADII))
        self.slopes = np.hstack([contrast.cosmic_variance, contrast.profile])

    def limits(
        self, errors: dict, amplitude: float = 0.2, length: float = 1.5, lumps: bool = False
    ) -> np.ndarray:
        """The half-width of the 95% interval at each of RADII, in per cent."""
        weights = np.array([1 / (TODAY | errors).get(name, np.inf) for name in self.owners])
        residuals, *jacobians = self.response
        response = Response(0 * residuals, *(weights[:, None] * x for x in jacobians))
        slopes, n_lumps = self.slopes.copy(), response.cosmic_variance.shape[1]
        if not lumps:
            response.cosmic_variance[:], slopes[:, :n_lumps] = 0, 0
        covariance = best_profile(response, self.theory.waves.scales(amplitude, length)).covariance
        return 196 * np.sqrt(np.einsum("ri,ij,rj->r", slopes, covariance, slopes))

    def needed(self, names: list[str], **prior: object) -> float | None:
        """The common error of these data that just meets the GOAL; None if none does."""

        def excess(log_error: float) -> float:
            return self.limits(dict.fromkeys(names, np.exp(log_error)), **prior).max() - GOAL

        return None if excess(-10) > 0 else float(np.exp(brentq(excess, -10, 10, xtol=1e-3)))


def explore(linear: LinearModel) -> None:
    variants = {
        "default": {},
        "amplitude 0.1": {"amplitude": 0.1},
        "amplitude 0.4": {"amplitude": 0.4},
        "length 0.75": {"length": 0.75},
        "length 3": {"length": 3},
        "with lumps": {"lumps": True},
    }
    cases = [[x] for x in TODAY] + [["Union21", "BAO"], list(TODAY)]
    cases += [[f"survey_{x}"] for x in SURVEYS]
    rows = []
    for names in cases:
        errors = (linear.needed(names, **prior) for prior in variants.values())
        rows.append([" + ".join(names), *("never" if x is None else f"{x:.2g}" for x in errors)])
    print_table(["the factor or error that is needed", *variants], rows)
    rows = []
    for names in cases:
        error = linear.needed(names) or 1e-3
        limits = linear.limits(dict.fromkeys(names, error))
        rows.append([f"{' + '.join(names)}: {error:.2g}", *(f"{x:.2f}" for x in limits)])
    print_table(["linear limits", *map(str, RADII)], rows)


def confirm(linear: LinearModel, folder: Path, errors: dict[str, float]) -> list[str]:
    info = write_forecast(folder, errors)
    del info["output"]
    info["theory"][FREE]["contrast_at"] = RADII
    info["sampler"][PCN] = {"seed": 0, "min_ess": 1000, "Rminus1_stop": 0.05}
    chain = Chain.from_run(*run(info))
    ends = (100 * chain[f"delta_r{r}"].quantiles([0.025, 0.975]).ravel() for r in RADII)
    limits = zip(ends, linear.limits(errors), strict=True)
    return [str(errors or "today"), *(f"[{a:+.2f}, {b:+.2f}] ({x:.2f})" for (a, b), x in limits)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-chains", action="store_true", help="only the linear model")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        explore(linear := LinearModel(Path(folder)))
        if not args.no_chains:
            needed = ({x: float(f"{linear.needed([x]):.2g}")} for x in ("survey_v", "survey_BAO"))
            rows = [confirm(linear, Path(folder), x) for x in ({}, *needed)]
            print_table(["chains (and linear)", *map(str, RADII)], rows)


if __name__ == "__main__":
    main()
