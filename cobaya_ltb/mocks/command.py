"""The command `cobaya-ltb mock`: its options, and the survey that they describe."""

import argparse
import shlex
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.chain import load_chain
from ..errors import InputError, number, positive, whole
from ..geometry import Spacetime
from ..geometry.dark_energy import DarkEnergySpacetime
from ..numerics import Array
from ..probes.cmb import sound_horizon
from ..tables.measurements import Measurements
from ..tables.reader import MAX_ROWS
from . import observations
from .forecast import INPUT, Forecast, MockTruth
from .known_models import (
    BEST_FIT,
    CONE,
    MODELS,
    PROFILES,
    cone_table,
    known_model,
    origin_of,
    profiles_table,
    settings_of,
)
from .surveys import LIKELIHOODS, Survey

_COUNTS = {"D": 500, "H": 50, "rho": 50, "drift": 50, "BAO": 7}
_ELT_RANGE, _ELT_COUNT = (2.0, 5.0), 5


def make_mock(args: argparse.Namespace) -> None:
    """Write the tables that the command's `args` ask for."""
    if args.source is not None or args.best_fit is not None:
        return _make_forecast(args)
    if args.survey or args.scale_errors or args.packages_path:
        raise InputError("--survey, --scale-errors and --packages-path need an input to copy.")
    z_max = number("--z-max", args.z_max, 0.01)
    low, high = _redshift_range(args, "drift")
    number("--drift-z", low, 0, high)
    spacetime = known_model(args.model, args.set, args.profiles, max(z_max, high))
    rdrag = args.rdrag if args.ombh2 is None else sound_horizon(spacetime, args.ombh2)
    streams = np.random.default_rng(whole("--seed", args.seed, 0)).spawn(len(_COUNTS))
    data = {
        quantity: _observe(args, spacetime, rdrag, quantity, rng)
        for quantity, rng in zip(_COUNTS, streams, strict=True)
        if _count(args, quantity)
    }
    origin = origin_of(args.model, args.set, None if args.noise_free else args.seed)
    origin += f" The truth has omlh2 = {spacetime.omlh2:.6g} and t0 = {spacetime.t0:.6g} Gyr."
    if "BAO" in data:
        origin += f" Its r_d is {rdrag:.7g} Mpc."
    # A copy of the profiles lets `report --truth` find the model again.
    copy = Path(args.output, PROFILES)
    profiles = profiles_table(args.model, args.set, args.profiles)
    if profiles and not args.force and copy.exists() and copy.read_bytes() != profiles:
        raise InputError(f"{copy} exists. Choose another folder, or overwrite with --force.")
    for path in observations.write_mock(args.output, data, origin, args.force).values():
        print(f"Wrote {path}")
    if profiles:
        copy.write_bytes(profiles)


def _make_forecast(args: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    _add_design_options(parser.add_argument)
    for name, default in vars(parser.parse_args([])).items():
        if not np.array_equal(getattr(args, name), default):
            raise InputError(
                f"--{name.replace('_', '-')} is for a mock with no input. A copy has the input's "
                "own redshifts and errors: use --scale-errors, --survey or --set."
            )
    seed = None if args.noise_free else whole("--seed", args.seed, 0)
    factors = dict(_name_and_number("--scale-errors", text) for text in args.scale_errors)
    surveys = [Survey.read(*each) for each in args.survey]
    forecast = Forecast(args.source or args.best_fit, surveys, args.packages_path)
    truth = _truth(args, forecast.nuisance, seed)
    notes = forecast.write(Path(args.output), truth, factors, seed, args.force)
    path = shlex.quote(str(Path(args.output, INPUT)))
    print(*notes, sep="\n")
    command = "search" if forecast.can_locate_centre else "test"
    print(f"To see in seconds whether this truth is detected: cobaya-ltb {command} {path}")
    print(f"Then, for the limits: cobaya-run {path}")


def _name_and_number(option: str, text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f"{option} {text}: write it as NAME=NUMBER.") from None


def _truth(args: argparse.Namespace, nuisance: list[str], seed: int | None) -> MockTruth:
    own = [text for text in args.set if text.partition("=")[0] not in nuisance]
    settings = dict(_name_and_number("--set", text) for text in args.set if text not in own)
    if args.best_fit is None:
        profiles = profiles_table(args.model, own, args.profiles)
        build = partial(known_model, args.model, own, args.profiles)
        files = {PROFILES: profiles} if profiles else {}
        return MockTruth(build, origin_of(args.model, own, seed), files, {}, settings)
    if own or args.profiles or args.model != "flrw":
        raise InputError(
            "With --best-fit there is no --model, and --set is only for a nuisance parameter: "
            f"{', '.join(nuisance) or 'this input has none'}."
        )
    fit = load_chain(args.best_fit).best_fit(args.packages_path)
    if (best := fit.spacetime) is None:
        raise InputError(f"{args.best_fit} has no spacetime. Choose a run of one of our theories.")

    def reaching(z_max: float) -> Spacetime:
        if z_max > best.z_max * (1 + 1e-9):
            raise InputError(
                f"The best fit ends at z = {best.z_max:g}, and the forecast at "
                f"{z_max:g}. Run {args.best_fit} again with that z_max."
            )
        return best

    if isinstance(best, DarkEnergySpacetime):  # which H and rho alone would make a void
        given = [f"{name}={float(value)!r}" for name, value in best.settings.items()]
        origin = origin_of("dark_energy", given, seed)
        return MockTruth(reaching, origin, {}, fit.parameters, settings)
    files = {CONE: cone_table(best)}
    return MockTruth(reaching, origin_of(BEST_FIT, (), seed), files, fit.parameters, settings)


def _is_from_elt(args: argparse.Namespace, quantity: str) -> bool:
    return quantity == "drift" and args.drift_errors == "elt"


def _count(args: argparse.Namespace, quantity: str) -> int:
    default = _ELT_COUNT if _is_from_elt(args, quantity) else _COUNTS[quantity]
    given = getattr(args, f"n_{quantity}")
    return whole(f"--n-{quantity}", default if given is None else given, 0, MAX_ROWS)


def _redshift_range(args: argparse.Namespace, quantity: str) -> tuple[float, float]:
    if quantity == "drift" and args.drift_z:
        return args.drift_z
    return _ELT_RANGE if _is_from_elt(args, quantity) else (0, args.z_max)


def _redshifts(args: argparse.Namespace, quantity: str, rng: np.random.Generator) -> Array:
    (low, high), count = _redshift_range(args, quantity), _count(args, quantity)
    if args.even:
        return np.linspace(low, high, count + 1)[1:]
    return np.sort(rng.uniform(low, high, count))


def _observe(
    args: argparse.Namespace,
    spacetime: Spacetime,
    rdrag: float,
    quantity: str,
    rng: np.random.Generator,
) -> Measurements:
    z, noise = _redshifts(args, quantity, rng), None if args.noise_free else rng
    size, slope = getattr(args, f"error_{quantity}")
    if quantity == "BAO":
        error = positive("BAO error", size) * (1 + z) ** slope
        return observations.observe_bao(spacetime, z, error, rdrag, noise)
    if _is_from_elt(args, quantity):
        sigma = observations.elt_errors(z, *args.elt)
    else:
        sigma = observations.power_law_errors(spacetime, quantity, z, size, slope)
    return observations.observe(spacetime, quantity, z, sigma, noise)


def add_model_options(add: Any) -> None:
    """Declare, with a parser's `add_argument`, the options that set up a known model."""
    defaults = "; ".join(
        f"{model}: " + " ".join(f"{k}={v}" for k, v in settings_of(model).items())
        for model in MODELS
    )
    add("--set", action="append", default=[], metavar="NAME=VALUE", help=f"repeatable. {defaults}")
    add("--profiles", metavar="FILE", help="for lambda_ltb: r in Mpc, curvature, and t_bang in Gyr")
    add(
        "--contrast",
        dest="profiles",
        metavar="LAMBDA_OR_FILE",
        help="for density_profile, as the option of DensityProfile; --set gives its parameters",
    )


def add_mock_options(add: Any) -> None:
    """Declare, with a parser's `add_argument`, all the options of `mock`."""
    add("source", nargs="?", metavar="INPUT_OR_ROOT", help="copy the data of this input or run")
    add("--output", default="mock", metavar="DIR", help="where to write (default: mock)")
    add("--model", choices=MODELS, default="flrw", help="the truth (default: flrw)")
    add_model_options(add)
    add("--seed", type=int, default=0, help="seeds redshifts and noise (default: 0)")
    add("--noise-free", action="store_true", help="put the points on the truth")
    add("--best-fit", metavar="ROOT", help="take this run's best fit for the truth of a copy")
    add(
        "--scale-errors",
        action="append",
        default=[],
        metavar="[LIKELIHOOD=]FACTOR",
        help="multiply the errors of a copy, or of one of its likelihoods; repeatable",
    )
    add(
        "--survey",
        action="append",
        default=[],
        nargs=2,
        metavar=("QUANTITY", "FILE"),
        help=f"add to a copy a table of z and sigma; repeatable. One of: {', '.join(LIKELIHOODS)}",
    )
    add(
        "-p",
        "--packages-path",
        metavar="DIR",
        help="where Cobaya's data are (default: the input's)",
    )
    _add_design_options(add)


def _add_design_options(add: Any) -> None:
    """The redshifts and errors of a mock that copies no input."""
    add("--z-max", type=float, default=2.0, help="the largest redshift (default: 2)")
    add("--even", action="store_true", help="space the redshifts evenly, not at random")
    for quantity, count in _COUNTS.items():
        size, slope = observations.ERRORS[quantity]
        add(f"--n-{quantity}", type=int, metavar="N", help=f"points (default: {count})")
        add(
            f"--error-{quantity}",
            type=float,
            nargs=2,
            default=(size, slope),
            metavar=("SIZE", "SLOPE"),
            help=f"SIZE (1+z)^SLOPE (default: {size:g} {slope:.3g})",
        )
    add(
        "--rdrag", type=float, default=147.0, metavar="MPC", help="the sound horizon (default: 147)"
    )
    add(
        "--ombh2",
        type=float,
        help="take the sound horizon from the early universe, with these baryons",
    )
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
