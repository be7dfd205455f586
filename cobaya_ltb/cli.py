"""The command `cobaya-ltb`: what `cobaya-run` does not do."""

import argparse
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cobaya import mpi
from cobaya.log import LoggedError
from cobaya.yaml import InputSyntaxError
from numba.core import event

from .analysis import copernican_test, search_sky
from .analysis.linear_response import RIVALS
from .analysis.recentre import ltb_options, recentre
from .analysis.views import comparison_void
from .errors import InputError, whole
from .geometry import Rejection, flrw
from .mocks.command import add_mock_options, add_model_options, make_mock
from .mocks.known_models import MODELS, known_model
from .report import compare, write_report, write_search, write_test
from .report.copernican import answer
from .report.sky.words import search_answer
from .runs.inputs import load_input
from .tables.source import EXAMPLES
from .version import __version__

COMPILING = "Compiling the solver, which can take a few minutes. Later calls will reuse it."


def _report(args: argparse.Namespace) -> None:
    truth = args.truth
    if truth in MODELS and (args.set or args.profiles or not Path(truth).exists()):
        truth = partial(known_model, truth, args.set, args.profiles)
    elif args.set or args.profiles:
        raise InputError(f"--set and --profiles need --truth with one of: {', '.join(MODELS)}.")
    folder = write_report(
        args.root,
        args.output,
        burn_in=args.burn_in,
        n_samples=args.samples,
        progress=not args.quiet,
        truth=truth,
        params=args.params,
        flrw=args.flrw,
        packages_path=args.packages_path,
    )
    _show((folder / "summary.txt").read_text("utf-8"), "figures, tables and this summary", folder)


def _test(args: argparse.Namespace) -> None:
    free = ("dark_energy", "curvature") if args.free == [] else args.free or ()
    test = copernican_test(args.source, args.packages_path, args.omegak, args.seed, free)
    folder = write_test(test, _folder(args, "test"))
    _show("\n".join(answer(test)), "the details and the figures", folder)


def _search(args: argparse.Namespace) -> None:
    found = search_sky(args.source, args.packages_path, not args.no_flows, args.seed)
    folder = write_search(found, _folder(args, "search"))
    _show("\n".join(search_answer(found)), "the sky map, the limits and every score", folder)


def _folder(args: argparse.Namespace, suffix: str) -> str:
    """An input may lie where nothing can be written, so its folder goes into the working one."""
    source = Path(args.source)
    return args.output or f"{source.stem if source.is_file() else source}_{suffix}"


def _curvature(text: str) -> float | str:
    return text if text == "free" else float(text)


def _compare(args: argparse.Namespace) -> None:
    comparison = compare(args.roots, args.names, args.burn_in, args.packages_path, args.reference)
    output = args.output or f"{args.roots[0]}_compare"
    folder = comparison.write(output, args.samples, args.params)
    _show(comparison.text(), "figures and these tables, also as LaTeX,", folder)


def _show(text: str, written: str, folder: Path) -> None:
    text = f"{text}\nWrote {written} to {folder}"
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def _recentre(args: argparse.Namespace) -> None:
    table = Path(args.output)
    if table.exists() and not args.force:
        raise InputError(f"{table} exists. Choose another name, or overwrite with --force.")
    info = load_input(args.input)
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
    first = shlex.quote(str(Path(args.output, "ltb_copernican.yaml")))
    print(f"The examples are in {args.output}. Try: cobaya-ltb test {first}")


def _add_chain_options(add: Any, folder: str) -> None:
    add("--output", metavar="DIR", help=f"where to write (default: {folder})")
    add("--burn-in", type=float, help="the fraction to drop (default: 0.3 for mcmc, else 0)")
    add("--samples", type=int, default=2000, help="spacetimes to rebuild (default: 2000)")
    add("--params", nargs="+", metavar="NAME", help="those of the triangle plot (default: six)")
    add("-p", "--packages-path", metavar="DIR", help="where Cobaya's data are (default: the run's)")


def _add_input_options(add: Any, suffix: str) -> None:
    add("source", metavar="INPUT_OR_ROOT", help="a Cobaya input file, or the prefix of a run")
    add(
        "--output", metavar="DIR", help=f"where to write (default: INPUT_{suffix} or ROOT_{suffix})"
    )
    add("-p", "--packages-path", metavar="DIR", help="Cobaya's data (default: the input's)")
    add("--seed", type=int, default=0, help="seeds the draws behind p (default: 0)")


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

    purpose = "Do the data prefer a spherical inhomogeneity to FLRW? It needs no chain."
    add = add_command("test", _test, purpose, False)
    _add_input_options(add, "test")
    add("--omegak", type=_curvature, help="a number or 'free' (default: free unless it is fixed)")
    add(
        "--free",
        nargs="*",
        metavar="RIVAL",
        help=f"after the input; any of {', '.join(RIVALS)} (without names: dark_energy curvature)",
    )

    purpose = "Are we inside a void, wherever its centre is? It needs no chain."
    add = add_command("search", _search, purpose, False)
    _add_input_options(add, "search")
    add("--no-flows", action="store_true", help="leave out LCDM's own flows, so that p is too low")

    add = add_command("report", _report, "Figures, tables and a verdict from a chain.", False)
    add("root", help="the 'output' prefix of a run, such as chains/ltb_real")
    _add_chain_options(add, "ROOT_report")
    add("--flrw", metavar="ROOT", help="an FLRW run on the same data, for a Bayes factor")
    add("--quiet", action="store_true", help="show no progress bars")
    add(
        "--truth",
        nargs="?",
        const=True,
        default=False,
        metavar="MOCK",
        help="overlay the model of the mock that the run read, of this folder, or of this name",
    )
    add_model_options(add)

    add = add_command("compare", _compare, "Overlay runs, and give their Bayes factors.", False)
    add("roots", nargs="+", metavar="ROOT", help="the 'output' prefixes of two runs or more")
    add("--names", nargs="+", metavar="NAME", help="one for each run (default: the prefixes)")
    add("--reference", metavar="NAME", help="the run to compare with (default: the best by ln Z)")
    _add_chain_options(add, "the first ROOT_compare")

    add_mock_options(
        add_command("mock", make_mock, "Mock data from a known model, or a mock copy of an input.")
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
    """Run the command with the arguments `argv`, and return its exit status: 2 for bad input."""
    args = _parser().parse_args(argv)
    try:
        args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (FileExistsError, NotADirectoryError) as error:
        remedy = "a file is in the way. Choose another path."
        print(f"cobaya-ltb: cannot use {error.filename}, since {remedy}", file=sys.stderr)
        return 2
    except (InputError, Rejection, LoggedError, InputSyntaxError, OSError) as error:
        print(f"cobaya-ltb: {error}", file=sys.stderr)
        return 2
    return 0


class _CompilationNotice(event.Listener):
    """Says once that numba is compiling, since a silent wait of minutes looks like a hang."""

    has_spoken = False

    def on_start(self, started: event.Event) -> None:
        # Cobaya compiles a few small functions of its own on every run.
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("cobaya_ltb.") and not self.has_spoken:
            self.has_spoken = True
            print(COMPILING, file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


def command() -> None:
    """`main` as a process of its own, which needs no MPI."""
    mpi.set_mpi_disabled()
    event.register("numba:compile", _CompilationNotice())
    sys.exit(main())
