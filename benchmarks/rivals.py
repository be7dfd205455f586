"""Tables in the manual: python benchmarks/rivals.py {models,voids,evidence,redshifts} PACKAGES"""

import argparse
import tempfile
from pathlib import Path

from common import FREE, PCN, example, interval, print_table, run  # isort: skip

import numpy as np
from cobaya import get_model
from scipy import stats

from cobaya_ltb.analysis import Chain, compare, load_chain

UNION, SUPERNOVAE, KSZ = "cobaya_ltb.Union21", "cobaya_ltb.Supernovae", "cobaya_ltb.KSZ"
LCDM = {"theory": {FREE: {"n_modes": 0}}, "params": {}}
MODELS = {
    "LCDM": LCDM,
    "w0-wa": {},
    "free profile": {"theory": {FREE: None}, "params": {}},
    "free profile, a quarter as wide": {
        "theory": {FREE: None},
        "params": {"profile_amplitude": 0.05},
    },
}
SHOWN = ("w", "wa")
MEANS = ("chi2__SN", "chi2__BAO", "chi2__CMB")
CUTS = [("zHD", None), ("zCMB", None), ("zHD", [0.023, None]), ("zCMB", [0.023, None])]


def fit(info: dict, name: str, args: argparse.Namespace) -> Chain:
    """A run that is already in the folder is only read."""
    root = Path(args.output, "".join(x for x in name if x.isalnum()))
    if not root.with_suffix(".evidence").exists():
        sampler = {PCN: {"seed": 1, "min_ess": args.ess, "Rminus1_stop": 0.1}}
        run(info | {"sampler": sampler}, output=str(root), packages_path=args.packages, force=True)
    return load_chain(root)


def models(args: argparse.Namespace) -> None:
    """Each model on one supernova sample, DESI DR2 and the CMB."""
    chains = {}
    for name, changes in MODELS.items():
        info = example("ltb_w0wa") | changes
        if args.supernovae == "union21":
            del info["likelihood"][SUPERNOVAE]
            info["likelihood"] = {UNION: None} | info["likelihood"]
        else:
            info["likelihood"][SUPERNOVAE]["dataset"] = args.supernovae
        if args.ksz:
            info["likelihood"][KSZ] = example("ltb_copernican")["likelihood"][KSZ]
        chains[name] = fit(info, f"{args.supernovae} {name}{' kSZ' if args.ksz else ''}", args)
    comparison, rows = compare(chains), []
    for name, chain in chains.items():
        best, (log_B, error) = chain.best_fit(), comparison.bayes_factor(name, "LCDM")
        rows.append(
            [
                name,
                str(len(chain.sampled)),
                f"{best.total:.1f}" + ("" if best.is_settled else " at most"),
                f"{best.chi2['cobaya_ltb.BAO']:.1f}",
                *(f"{np.average(chain[x].values, weights=chain.weights):.1f}" for x in MEANS),
                f"{chain.evidence.logZ:.2f}",
                f"{chain.evidence.surviving_share:.2f}",
                f"{log_B:.2f} +- {error:.2f}",
                "; ".join(f"{x} {interval(chain[x], 2)}" for x in SHOWN if x in chain.sampled),
            ]
        )
    chi2 = ["best chi2", "DESI's part", *(f"mean {name}" for name in MEANS)]
    print_table(["model", "parameters", *chi2, "ln Z", "surviving share", "ln B", "95%"], rows)


def voids(args: argparse.Namespace) -> None:
    """The tutorial's void and w0-wa, against LCDM, on Pantheon+ and DESI DR2."""
    shape = "lambda r, depth, radius: -depth * np.exp(-(r / radius) ** 2)"
    theories = {"LCDM": (LCDM["theory"], {}), "w0-wa": ({"cobaya_ltb.DarkEnergy": None}, {})}
    for name, least in (("void", 0), ("void or overdensity", -0.5)):
        ranges = {"depth": (least, 0.5), "radius": (300, 1000)}
        priors = {x: {"prior": {"min": low, "max": high}} for x, (low, high) in ranges.items()}
        theories[name] = {"cobaya_ltb.DensityProfile": {"contrast": shape}}, priors
    data, chains = {SUPERNOVAE: None, "cobaya_ltb.BAO": None}, {}
    for name, (theory, priors) in theories.items():
        info = {"theory": theory, "params": priors | {"rdrag": 147}, "likelihood": data}
        chains[name] = fit(info, f"tutorial {name}", args)
    comparison = compare(chains)
    rows = [[x, "{:.2f} +- {:.2f}".format(*comparison.bayes_factor(x, "LCDM"))] for x in chains]
    print_table(["model", "ln B against LCDM"], rows)
    depth = chains["void or overdensity"]["depth"]
    share = np.average(depth.values > 0, weights=depth.weights)
    print(f"In the last model, {share:.1%} of the samples are voids.")


def evidence(args: argparse.Namespace) -> None:
    """ln Z of 80 runs of the tutorial's w0wa.yaml, against plain importance sampling."""
    info = {"theory": {"cobaya_ltb.DarkEnergy": None}, "params": {"rdrag": 147}}
    info["likelihood"] = {SUPERNOVAE: None, "cobaya_ltb.BAO": None}
    info["packages_path"] = args.packages
    rule = {"min_ess": 300, "Rminus1_stop": 0.1}
    runs = [run(info | {"sampler": {PCN: rule | {"seed": x}}})[1].products() for x in range(80)]
    model, longest = get_model(info), max((x["sample"] for x in runs), key=len)
    points = longest[list(model.parameterization.sampled_params())].to_numpy()
    weights, rng = longest["weight"].to_numpy(), np.random.default_rng(0)
    centres = rng.choice(points, 600, p=weights / weights.sum())
    # A quarter of the draws have heavy tails, in case even the longest chain has missed a region.
    wide = stats.multivariate_t(centres.mean(axis=0), 4 * np.cov(centres.T), df=3, seed=rng)
    near = stats.multivariate_normal(cov=0.15 * np.cov(centres.T), seed=rng)
    draws = np.vstack([wide.rvs(50_000), rng.choice(centres, 150_000) + near.rvs(150_000)])
    density = 0.25 * wide.pdf(draws) + 0.75 * sum(near.pdf(draws - x) for x in centres) / 600
    log_Z, errors = np.transpose([(x["logZ"], x["logZstd"]) for x in runs])
    ratios = np.exp([model.logpost(x) - log_Z[0] for x in draws]) / density
    exact = log_Z[0] + np.log(ratios.mean())
    print(f"Importance sampling gives {exact:.3f} +- {stats.sem(ratios) / ratios.mean():.3f}.")
    misses = log_Z - exact
    sizes = misses.mean(), np.mean(misses**2) ** 0.5, abs(misses).max(), np.mean(errors**2) ** 0.5
    print_table(["mean miss", "rms", "largest", "quoted error"], [[f"{x:.3f}" for x in sizes]])


def redshifts(args: argparse.Namespace) -> None:
    """ltb_copernican with Pantheon+, at each redshift and cut."""
    radii, rows = (100, 200, 300, 1000), []
    for redshift, z_range in CUTS:
        info = example("ltb_copernican")
        info["theory"][FREE]["contrast_at"] = list(radii)
        info["likelihood"].pop(UNION, None)
        info["likelihood"][SUPERNOVAE] = {"redshift": redshift, "z_range": z_range}
        info["likelihood"][SUPERNOVAE]["flows"] = redshift == "zCMB"
        chain = fit(info, f"{redshift} {z_range}", args)
        limits = [interval(chain[f"delta_r{r}"], 3) for r in radii]
        rows.append([redshift, str(z_range or "default"), *limits])
    print_table(["redshift", "z_range", *(f"{r} Mpc" for r in radii)], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    studies = {x.__name__: x for x in (models, voids, evidence, redshifts)}
    parser.add_argument("study", choices=studies)
    parser.add_argument("packages", help="Cobaya's packages path")
    parser.add_argument("--supernovae", default="pantheonplus", help="a dataset, or union21")
    parser.add_argument("--ksz", action="store_true", help="add the kSZ of ltb_copernican")
    parser.add_argument("--ess", type=int, default=500, help="effective samples of each run")
    parser.add_argument("--output", help="a folder in which to keep the chains")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        arguments.output = arguments.output or folder
        studies[arguments.study](arguments)
