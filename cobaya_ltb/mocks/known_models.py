"""The models that mocks are made of, by name, and the way back from a mock to its model."""

import inspect
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..analysis.chain import Chain
from ..errors import InputError, choice
from ..geometry import (
    Rejection,
    Spacetime,
    compensated_void,
    dark_energy,
    density_profile,
    flrw,
    gbh_void,
    lambda_ltb,
    lambda_void,
)
from ..geometry.density import resolve
from ..geometry.units import LENGTH
from ..tables.contrast import read_contrast
from ..tables.reader import read_table
from ..tables.source import encoding_of, expand, locate, opened
from ..theory.formula import Formula, interpolated, is_formula
from ..theory.observer import CENTRE

MODELS: dict[str, Any] = {
    "flrw": flrw,
    "dark_energy": dark_energy,
    "gbh": gbh_void,
    "lambda_void": lambda_void,
    "compensated": compensated_void,
    "lambda_ltb": lambda_ltb,
    "density_profile": density_profile,
}
PROFILES = "profiles.dat"  # a mock's table of the profiles that its model was given
BEST_FIT, CONE = "best_fit", "truth.dat"  # a truth that has no formula, and its table
_ROWS_PER_PANEL = 100
_PROFILE_OPTIONS = {"lambda_ltb": "--profiles", "density_profile": "--contrast"}
_TABLE_TOLERANCE = 1e-11
_ORIGIN = re.compile(r"# Mock data in .*?\. Model (\w+)(.*?), (?:no noise|seed \d+)\.")


def settings_of(model: str) -> dict[str, Any]:
    """The arguments of a `model` that `--set` can change, with their defaults."""
    parameters = inspect.signature(MODELS[model]).parameters
    hidden = ("z_max", "tolerance", "curvature", "bang_time", "contrast")
    return {name: p.default for name, p in parameters.items() if name not in hidden}


def known_model(model: str, given: Sequence[str], profiles: object, z_max: float) -> Spacetime:
    """One of `MODELS`, as `cobaya-ltb mock` builds it.

    Parameters
    ----------
    model
        Its name.
    given
        Its settings, each as NAME=VALUE.
    profiles
        For lambda_ltb, the path of a table of r in Mpc, the curvature and t_bang in Gyr. For
        density_profile, that of a table of r and the contrast, or the text of a lambda.
    z_max
        The redshift to which it is solved.
    """
    arguments = _arguments(model, given, profiles)
    return MODELS[model](**arguments, z_max=z_max)


def _arguments(model: str, given: Sequence[str], profiles: Any) -> dict[str, Any]:
    """What the function of a model is called with."""
    known = settings_of(choice("model", model, MODELS))
    if (model in _PROFILE_OPTIONS) != (profiles is not None):
        pairs = [f"{name} and {option}" for name, option in _PROFILE_OPTIONS.items()]
        raise InputError(
            f"The model {pairs[0]} go together, as do {pairs[1]}. Give both or neither."
        )
    if model == "density_profile" and is_formula(profiles):
        formula = Formula(profiles)
        settings = _settings(given, known | formula.parameters)
        values: dict[str, Any] = formula.parameters | settings
        if unset := [name for name, value in values.items() if value is None]:
            raise formula.mistake(f"takes '{unset[0]}'. Give it with --set {unset[0]}=NUMBER.")
        try:
            resolve(contrast := formula.at(values), _TABLE_TOLERANCE)
        except (InputError, Rejection) as error:
            raise formula.failure(values, error) from None
        return {name: x for name, x in settings.items() if name in known} | {"contrast": contrast}
    settings = _settings(given, known)
    if model == "density_profile":
        settings["contrast"] = interpolated(*read_contrast(profiles))
    elif profiles is not None:
        table = read_table(profiles, ("r", "curvature", "t_bang"), optional=1)
        r = table.columns["r"]
        if len(r) < 4 or r[0] != 0 or np.diff(r).min() <= 0:
            raise InputError(f"{table.path}: give 4 or more rows, with r rising from 0.")
        for column, argument in (("curvature", "curvature"), ("t_bang", "bang_time")):
            if column in table.columns:
                settings[argument] = CubicSpline(r, table.columns[column], extrapolate=False)
    return settings


def _settings(given: Sequence[str], known: Collection[str]) -> dict[str, Any]:
    settings = {}
    for setting in given:
        name, _, value = setting.partition("=")
        if name in CENTRE:
            raise InputError(
                f"--set {name} needs an input that samples it, with 'off_centre: true'."
            )
        choice("--set", name, known)
        try:
            settings[name] = float(value)
        except ValueError:
            raise InputError(f"--set {setting}: write it as {name}=NUMBER.") from None
    return settings


def profiles_table(model: str, given: Sequence[str], profiles: object) -> bytes | None:
    """What a mock keeps as `PROFILES`, given the arguments of `known_model`.

    A formula is tabulated, so that finding a mock's truth never runs code from a data folder.
    """
    if not is_formula(profiles):
        return None if profiles is None else locate(profiles).read_bytes()
    grid, values, _ = resolve(_arguments(model, given, profiles)["contrast"], _TABLE_TOLERANCE)
    rows = {f"{r:.12g}": f"{x:.12g}" for r, x in zip(LENGTH * grid.x, values, strict=True)}
    lines = ["r contrast", *(f"{r} {x}" for r, x in rows.items())]
    return "\n".join(lines).encode() + b"\n"


def cone_table(spacetime: Spacetime) -> bytes:
    """What a mock keeps as `CONE`, from which any `spacetime` is solved again."""
    edges = spacetime.grid.edges
    steps = np.linspace(0, len(edges) - 1, _ROWS_PER_PANEL * (len(edges) - 1) + 1)
    z = np.expm1(np.interp(steps, np.arange(len(edges)), edges))
    cone = spacetime.cone(z=z)
    rows = np.column_stack([z, cone.H, cone.rho, np.full(len(z), spacetime.omlh2)]).tolist()
    return "\n".join(["# z H rho omlh2", *(" ".join(map(repr, row)) for row in rows), ""]).encode()


def _tabulated(path: Path) -> Spacetime:
    try:
        z, H, rho, omlh2 = np.loadtxt(locate(path), ndmin=2).T
        return Spacetime(z, H, rho, omlh2[0])
    except ValueError as error:
        raise InputError(f"Cannot rebuild the best fit that {path} held. {error}") from None


def origin_of(model: str, given: Sequence[str], seed: int | None) -> str:
    """The words in a mock's header by which `truth_of` knows it."""
    settings = ["".join(setting.split()) for setting in given]
    return (
        f"Model {' '.join([model, *settings])}, {'no noise' if seed is None else f'seed {seed}'}."
    )


def truth_of(chain: Chain, mock: str | os.PathLike[str] | None = None) -> Spacetime:
    """The model of a mock's folder or file; by default, of the files that the run has read."""
    if mock is None:
        entries = chain.info["likelihood"].values()
        names = [x.get("mock_file") or x.get("data_file") for x in entries]
        paths, where = [expand(name) for name in names if name], "the run's data files"
    else:
        path = expand(mock)
        paths, where = sorted(path.glob("*.txt")) if path.is_dir() else [path], str(path)
    origins = {found: path for path in paths if (found := _origin_in(path))}
    if len(origins) != 1:
        raise InputError(
            f"Found {len(origins) or 'no'} mock models in {where}. Give --truth a file that "
            f"`cobaya-ltb mock` wrote, or with --set one of: {', '.join(MODELS)}."
        )
    (model, settings), path = origins.popitem()
    if model == BEST_FIT:
        return _tabulated(path.with_name(CONE))
    profiles = path.with_name(PROFILES) if model in _PROFILE_OPTIONS else None
    if model == "density_profile":  # its table has the formula's parameters built in
        settings = tuple(x for x in settings if x.partition("=")[0] in settings_of(model))
    try:
        return known_model(model, settings, profiles, chain.theory.z_max)
    except InputError as error:
        raise InputError(f"Cannot rebuild the model of {path}. {error}") from None


def _origin_in(path: Path) -> tuple[str, tuple[str, ...]] | None:
    if not path.is_file():
        return None
    with opened(path) as file:
        start = file.read(4096)
    found = _ORIGIN.search(" ".join(start.decode(encoding_of(start)[0], "replace").split()))
    return (found[1], tuple(found[2].split())) if found else None
