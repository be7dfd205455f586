"""The command `cobaya-ltb`: what `cobaya-run` does not do."""

import argparse
import gc
import shutil
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.input import load_input_dict
from cobaya.log import LoggedError
from cobaya.yaml import InputSyntaxError

from .analysis import compare, mock, workers, write_report
from .analysis.known_models import MODELS, PROFILES, known_model, origin_of, settings_of
from .analysis.recentre import ltb_options, recentre
from .analysis.results import comparison_void
from .errors import InputError, number, positive, whole
from .geometry import (
    Rejection,
    flrw,
)
from .probes.cmb import sound_horizon
from .tables.reader import MAX_ROWS
from .tables.source import EXAMPLES, locate
from .version import __version__

_COUNTS = {"D": 500, "H": 50, "rho": 50, "drift": 50, "BAO": 7}
_ELT_RANGE, _ELT_COUNT = (2.0, 5.0), 5


def _report(args: argparse.Namespace) -> None:
    truth = args.truth
    if truth in MODELS and (args.set or args.profiles or not Path(truth).exists()):
        truth = partial(known_model, truth, args.set, args.profiles)
    elif args.set or args.profiles:
        raise InputError(f"--set and --profiles need --truth with one of: {', '.join(MODELS)}.")
    folder = write_report(
        *(args.root, args.output, args.burn_in, args.samples, not args.quiet),
        *(truth, args.params, args.packages_path, workers.available()),
    )
    _show(folder / "summary.txt", "figures, tables and this summary")


def _compare(args: argparse.Namespace) -> None:
    comparison = compare(args.roots, args.names, args.burn_in, args.packages_path)
    output = args.output or f"{args.roots[0]}_compare"
    folder = comparison.write(output, args.samples, args.params, workers.available())
    _show(folder / "comparison.txt", "figures and this table, also as LaTeX,")


def _show(path: Path, written: str) -> None:
    text = f"{path.read_text(encoding='utf-8')}\nWrote {written} to {path.parent}"
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def _mock(args: argparse.Namespace) -> None:
    elt = args.drift_errors == "elt"
    z_max = number("--z-max", args.z_max, 0.01)
    drift_range = args.drift_z or (_ELT_RANGE if elt else (0, z_max))
    number("--drift-z", drift_range[0], 0, drift_range[1])
    spacetime = known_model(args.model, args.set, args.profiles, max(z_max, drift_range[1]))
    streams = np.random.default_rng(whole("--seed", args.seed, 0)).spawn(len(_COUNTS))
    data = {}
    rdrag = args.rdrag if args.ombh2 is None else sound_horizon(spacetime, args.ombh2)
    for (quantity, count), rng in zip(_COUNTS.items(), streams, strict=True):
        from_elt, given = elt and quantity == "drift", getattr(args, f"n_{quantity}")
        count = given if given is not None else _ELT_COUNT if from_elt else count
        if not whole(f"--n-{quantity}", count, 0, MAX_ROWS):
            continue
        low, high = drift_range if quantity == "drift" else (0, z_max)
        z = (
            np.linspace(low, high, count + 1)[1:]
            if args.even
            else np.sort(rng.uniform(low, high, count))
        )
        noise = None if args.noise_free else rng
        if quantity == "BAO":
            error = positive("BAO error", args.error_BAO[0]) * (1 + z) ** args.error_BAO[1]
            data[quantity] = mock.observe_bao(spacetime, z, error, rdrag, noise)
            continue
        if from_elt:
            sigma = mock.elt_errors(z, *args.elt)
        else:
            sigma = mock.power_law_errors(
                spacetime, quantity, z, *getattr(args, f"error_{quantity}")
            )
        data[quantity] = mock.observe(spacetime, quantity, z, sigma, noise)
    origin = origin_of(args.model, args.set, None if args.noise_free else args.seed)
    origin += f" The truth has omlh2 = {spacetime.omlh2:.6g} and t0 = {spacetime.t0:.6g} Gyr."
    origin += f" Its r_d is {rdrag:.7g} Mpc." * ("BAO" in data)
    # A copy of the profiles lets `report --truth` find the model again.
    copy, profiles = (
        Path(args.output, PROFILES),
        args.profiles and locate(args.profiles).read_bytes(),
    )
    if profiles and not args.force and copy.exists() and copy.read_bytes() != profiles:
        raise InputError(f"{copy} exists. Choose another folder, or overwrite with --force.")
    for path in mock.write_mock(args.output, data, origin, args.force).values():
        print(f"Wrote {path}")
    if profiles:
        copy.write_bytes(profiles)


def _recentre(args: argparse.Namespace) -> None:
    table = Path(args.output)
    if table.exists() and not args.force:
        raise InputError(f"{table} exists. Choose another name, or overwrite with --force.")
    if not any(Path(args.input + suffix).is_file() for suffix in ("", ".updated.yaml")):
        raise InputError(f"There is no {args.input}. Give a Cobaya input file or a run's prefix.")
    info = load_input_dict(args.input)
    z_max = ltb_options(info)[1]["z_max"]
    start = flrw(z_max=z_max) if args.start == "lcdm" else comparison_void(z_max)
    passes = recentre(info, start, table, whole("--seed", args.seed, 0))
    for count, (z, rho, shift) in zip(
        range(1, whole("--passes", args.passes, 1) + 1), passes, strict=False
    ):
        ratio = rho / flrw(z_max=z[-1]).cone(z=z).rho
        shown = ", ".join(f"{ratio[i]:.2f} at z = {z[i]:.2f}" for i in (0, len(z) // 2, -1))
        print(f"Pass {count}: moved {shift:.2f} sigma; rho / rho_LCDM is {shown}", flush=True)
        if shift < args.tolerance:
            print("The mean has settled.")
            break
    else:
        print("The mean has not settled; raise --passes to go on.")
    print(f"Wrote {table}. Use it as the option 'rho_mean' of cobaya_ltb.LTB.")


def _examples(args: argparse.Namespace) -> None:
    sources = [path for path in sorted(EXAMPLES.rglob("*")) if path.suffix in (".yaml", ".txt")]
    targets = [Path(args.output, source.relative_to(EXAMPLES)) for source in sources]
    pairs = [
        (s, t)
        for s, t in zip(sources, targets, strict=True)
        if not (t.is_file() and t.read_bytes() == s.read_bytes())
    ]
    if not args.force and (edited := [target for _, target in pairs if target.exists()]):
        raise InputError(f"{edited[0]} exists. Choose another folder, or overwrite with --force.")
    for source, target in pairs:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    print(
        f"The examples are in {args.output}. Try: cobaya-run {Path(args.output, 'ltb_real.yaml')}"
    )


def _add_model_options(add: Any) -> None:
    defaults = "; ".join(
        f"{model}: " + " ".join(f"{k}={v}" for k, v in settings_of(model).items())
        for model in MODELS
    )
    add("--set", action="append", default=[], metavar="NAME=VALUE", help=f"repeatable. {defaults}")
    add("--profiles", metavar="FILE", help="for lambda_ltb: r in Mpc, curvature, and t_bang in Gyr")


def _add_chain_options(add: Any, folder: str) -> None:
    add("--output", metavar="DIR", help=f"where to write (default: {folder})")
    add("--burn-in", type=float, help="the fraction to drop (default: 0.3 for mcmc, else 0)")
    add("--samples", type=int, default=2000, help="spacetimes to rebuild (default: 2000)")
    add("--params", nargs="+", metavar="NAME", help="those of the triangle plot (default: six)")
    add("--packages-path", metavar="DIR", help="where Cobaya's data are (default: the run's)")


def _add_mock_options(add: Any) -> None:
    add("--output", default="mock", metavar="DIR", help="where to write (default: mock)")
    add("--model", choices=MODELS, default="flrw", help="the truth (default: flrw)")
    _add_model_options(add)
    add("--z-max", type=float, default=2.0, help="the largest redshift (default: 2)")
    add("--seed", type=int, default=0, help="seeds redshifts and noise (default: 0)")
    add("--noise-free", action="store_true", help="put the points on the truth")
    add("--even", action="store_true", help="space the redshifts evenly, not at random")
    for quantity, count in _COUNTS.items():
        size, slope = mock.ERRORS[quantity]
        add(f"--n-{quantity}", type=int, metavar="N", help=f"points (default: {count})")
        add(
            f"--error-{quantity}",
            type=float,
            nargs=2,
            default=(size, slope),
            metavar=("SIZE", "SLOPE"),
            help=f"SIZE (1+z)^SLOPE (default: {size:g} {slope:.3g})",
        )
    add("--rdrag", type=float, default=147.0, metavar="MPC", help="BAO's ruler (default: 147)")
    add("--ombh2", type=float, help="take the ruler from the early universe, with these baryons")
    add(
        "--drift-errors",
        choices=("paper", "elt"),
        default="paper",
        help="a power law as in the paper, or 5 points from an ELT",
    )
    add(
        "--drift-z",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="default: 0 to --z-max; 2 to 5 for elt",
    )
    add(
        "--elt",
        type=float,
        nargs=3,
        default=(20, 2370, 30),
        metavar=("YEARS", "SNR", "QUASARS"),
        help="default: 20 2370 30",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cobaya-ltb", description="Tools around cobaya_ltb.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(name: str, run: Any, purpose: str, writes_input: bool = True) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        sub.set_defaults(run=run)
        if writes_input:
            sub.add_argument("-f", "--force", action="store_true", help="overwrite existing files")
        return sub.add_argument

    add = add_command("report", _report, "Figures, tables and a verdict from a chain.", False)
    add("root", help="the 'output' prefix of a run, such as chains/ltb_real")
    _add_chain_options(add, "ROOT_report")
    add("--quiet", action="store_true", help="show no progress bars")
    add(
        "--truth",
        nargs="?",
        const=True,
        default=False,
        metavar="MOCK",
        help="overlay the model of the mock that the run read, of this folder, or of this name",
    )
    _add_model_options(add)

    add = add_command("compare", _compare, "Overlay runs, and give their Bayes factors.", False)
    add("roots", nargs="+", metavar="ROOT", help="the 'output' prefixes of two runs or more")
    add("--names", nargs="+", metavar="NAME", help="one for each run (default: the prefixes)")
    _add_chain_options(add, "the first ROOT_compare")

    _add_mock_options(
        add_command("mock", _mock, "Mock D, H, rho, drift and BAO data from a known model.")
    )

    add = add_command(
        "recentre", _recentre, "Iterate the density prior's mean to the posterior median."
    )
    add("input", help="a Cobaya input file, or the prefix of a run")
    add("--output", default="rho_mean.txt", metavar="FILE", help="default: rho_mean.txt")
    add("--start", choices=("lcdm", "void"), default="lcdm", help="the first mean (default: lcdm)")
    add("--passes", type=int, default=10, help="the most fits to make (default: 10)")
    add(
        "--tolerance",
        type=float,
        default=0.1,
        help="stop at a step of this many sigma (default: 0.1)",
    )
    add("--seed", type=int, default=0, help="seeds the fits (default: 0)")

    add = add_command("examples", _examples, "Write out the example input files.")
    add("output", nargs="?", default="input_yamls", metavar="DIR", help="default: input_yamls")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        args.run(args)
    except (InputError, Rejection, LoggedError, InputSyntaxError, OSError) as error:
        print(f"cobaya-ltb: {error}", file=sys.stderr)
        return 2
    return 0


def command() -> None:
    """`main` as a process of its own, which needs no MPI and need not tidy its memory."""
    mpi.set_mpi_disabled()
    gc.freeze()
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    sys.exit(status)
