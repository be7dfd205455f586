"""The limits on the free profile, and what moves them: python benchmarks/profile_results.py"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

from common import FREE, PCN, example, interval, print_table, publish, run  # isort: skip

import numpy as np

from cobaya_ltb.analysis import Chain, compare, write_report
from cobaya_ltb.probes import ksz_power

RADII = (100, 300, 1000, 2000, 3000)
KSZ = "cobaya_ltb.KSZ"


def variant(
    theory: dict | None = None, supernovae: str | None = None, ksz: float = 1, **params: object
) -> dict:
    info = example("ltb_copernican") | {"params": params}
    info["theory"][FREE].update(theory or {})
    info["likelihood"][KSZ] = {"power_factor": ksz}  # at 0 it is a constant
    if supernovae:
        del info["likelihood"]["cobaya_ltb.Union21"]
        info["likelihood"]["cobaya_ltb.Supernovae"] = {"dataset": supernovae}
    return info


def compensated() -> dict:
    info = variant(supernovae="pantheonplus")
    del info["likelihood"][KSZ]
    info["theory"] = {
        "cobaya_ltb.ParametricVoid": info["theory"][FREE] | {"model": "compensated", "z_max": 3}
    }
    info["sampler"][PCN].update(min_ess=400, Rminus1_stop=0.05)
    return info


VARIANTS = {
    "ltb_copernican": variant,
    "FLRW": lambda: variant({"n_modes": 0}),
    "amplitude 0.02": lambda: variant(profile_amplitude=0.02),
    "amplitude 0.05": lambda: variant(profile_amplitude=0.05),
    "amplitude 0.1": lambda: variant(profile_amplitude=0.1),
    "amplitude 0.4": lambda: variant(profile_amplitude=0.4),
    "length 0.75": lambda: variant(profile_length=0.75),
    "length 3": lambda: variant(profile_length=3),
    "n_modes 12": lambda: variant({"n_modes": 12}),
    "n_modes 48": lambda: variant({"n_modes": 48}),
    "z_max 2.4": lambda: variant({"z_max": 2.4}),
    "z_max 5": lambda: variant({"z_max": 5}),
    "omegak_out free": lambda: variant(omegak_out={"prior": [-0.1, 0.1]}),
    "kSZ factor 0.5": lambda: variant(ksz=0.5),
    "kSZ factor 0.2": lambda: variant(ksz=0.2),
    "no kSZ": lambda: variant(ksz=0),
    "Pantheon+": lambda: variant(supernovae="pantheonplus"),
    "Pantheon+, FLRW": lambda: variant({"n_modes": 0}, "pantheonplus"),
    "Pantheon+, no kSZ": lambda: variant(supernovae="pantheonplus", ksz=0),
    "DES-Dovekie": lambda: variant(supernovae="desdovekie"),
    "Union3": lambda: variant(supernovae="union3"),
    "ltb_hubble_tension": lambda: example("ltb_hubble_tension"),
    "SH0ES, no kSZ": lambda: variant(supernovae="pantheonplusshoes", ksz=0),
    "compensated, Pantheon+, no kSZ": compensated,
}


AMPLITUDES = [*(f"amplitude {x}" for x in (0.02, 0.05, 0.1)), "ltb_copernican", "amplitude 0.4"]


def row_of(job: tuple[str, str, str]) -> list[str]:
    name, root, packages = job
    info, start = VARIANTS[name](), time.perf_counter()
    info["sampler"][PCN]["seed"] = 1
    updated, sampler = run(info, output=root, packages_path=packages)
    seconds, chain = time.perf_counter() - start, Chain.from_run(updated, sampler)
    row = [name, interval(chain["H0_out"], 2), *(interval(chain[f"delta_r{r}"], 3) for r in RADII)]
    extras = [
        x
        for x in ("H0_ladder", "omegam_out", "omegak_out", "void_depth", "void_radius")
        if x in chain.columns
    ]
    notes = [f"{x} = {interval(chain[x], 3)}" for x in extras]
    if "H0_ladder" in extras:
        notes.append(f"largest H0_ladder {chain['H0_ladder'].values.max():.1f}")
    if "no kSZ" in name:
        notes.append(f"D3000 = {interval(chain.posterior(1000).of(ksz_power), 1)}")
    print(
        name,
        f"{seconds:.0f} s",
        f"least chi2 {np.min(chain['chi2'].values):.1f}",
        *notes,
        sep="; ",
        flush=True,
    )
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(VARIANTS))
    parser.add_argument("--packages-path", help="where Cobaya's supernovae are installed")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        roots = {name: f"{folder}/{i}" for i, name in enumerate(args.names)}
        rows = list(pool.map(row_of, [(*job, args.packages_path) for job in roots.items()]))
        print_table(["", "H0_out", *(f"{r} Mpc" for r in RADII)], rows)
        if len(roots) > 1:
            print(compare(roots, packages_path=args.packages_path).text())
        if roots.keys() >= set(AMPLITUDES):
            names = [name.replace("ltb_copernican", "amplitude 0.2") for name in AMPLITUDES]
            comparison = compare([roots[name] for name in AMPLITUDES], names)
            publish(comparison.write(f"{folder}/amplitudes"), "contrast", "amplitudes")
            report = write_report(roots["ltb_copernican"], n_samples=8000)
            print((report / "summary.txt").read_text(encoding="utf-8"))
            publish(report, "contrast"), publish(report, "residuals")


if __name__ == "__main__":
    main()
