"""Mock data from any spacetime."""

import os
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import numpy as np

from ..errors import InputError, positive
from ..geometry import Spacetime
from ..likelihoods.probes import DRIFT_UNITS
from ..likelihoods.supernovae import modulus
from ..numerics import Array
from ..probes import bao
from ..tables.measurements import Measurements
from ..tables.units import UNITS

# The error at z = 0 and its power of 1 + z. The first three are the paper's (section 4.4).
ERRORS = {
    "D": (0.05, 1 / 3),
    "H": (0.1, 1 / 3),
    "rho": (0.4, 4.0),
    "drift": (0.002, 0.0),
    "BAO": (0.01, 0.0),
}


def power_law_errors(
    spacetime: Spacetime, quantity: str, z: Array, size: float, slope: float
) -> Array:
    """Errors of `size` (1 + z)^`slope` on a `quantity` of a `spacetime`, at the redshifts `z`.

    That is times the true value for D and H, times rho(0) for rho, and in 1/Gyr for the drift.
    """
    scale: Array | float = 1.0
    if quantity != "drift":
        scale = getattr(spacetime.cone(z=0 if quantity == "rho" else z), quantity)
    return positive(f"{quantity} error", size) * (1 + z) ** slope * scale


def elt_errors(z: Array, years: float = 20, snr: float = 2370, quasars: float = 30) -> Array:
    """Drift errors in 1/Gyr, with the quasars shared evenly among the points (Liske et al. 2008).

    sigma_v = 1.35 cm/s (2370 / snr) sqrt(30 / N) ((1 + z) / 5)^-q; q = 1.7 to z = 4, then 0.9.

    Parameters
    ----------
    z
        The redshifts of the points.
    years
        The time between the two epochs.
    snr
        The signal-to-noise ratio of a pixel.
    quasars
        Their total number, of which each point has N.
    """
    share = positive("quasars", quasars) / len(z)
    sigma_v = 1.35 * (2370 / positive("snr", snr)) * np.sqrt(30 / share)
    sigma_v = sigma_v * ((1 + z) / 5) ** -np.where(z <= 4, 1.7, 0.9)
    return sigma_v / positive("years", years) * DRIFT_UNITS["cm/s/yr"](z)


def observe(
    spacetime: Spacetime,
    quantity: str,
    z: Array,
    sigma: Array,
    rng: np.random.Generator | None,
    rdrag: float = 147.0,
    is_relative: bool = False,
) -> Measurements:
    """A quantity of today's cone, plus Gaussian noise.

    Parameters
    ----------
    spacetime
        The truth.
    quantity
        One of `Cone`, in its units; "mu" or "v"; one of BAO's, such as "DV_over_rs"; or "BAO", for
        D_M / r_d and then D_H / r_d at each redshift.
    z, sigma
        The redshifts and the errors.
    rng
        The source of the noise; None for none.
    rdrag
        The BAO scale in Mpc.
    is_relative
        Whether `sigma` is a fraction of the true value.
    """
    if kinds := _bao_kinds(quantity):
        z, sigma = z.repeat(len(kinds)), sigma.repeat(len(kinds))
        truth = bao.predict(spacetime, kinds * (len(z) // len(kinds)), z, positive("rdrag", rdrag))
    elif quantity == "mu":
        truth = modulus(z, spacetime.cone(z=z).D)
    else:
        truth = getattr(spacetime.cone(z=z), "velocity" if quantity == "v" else quantity)
    sigma = sigma * np.abs(truth) if is_relative else sigma
    return Measurements(z, truth if rng is None else rng.normal(truth, sigma), sigma)


def _bao_kinds(quantity: str) -> list[str]:
    if quantity == "BAO":
        return ["DM_over_rs", "DH_over_rs"]
    return [quantity] if quantity in bao.OBSERVABLES else []


def observe_bao(
    spacetime: Spacetime, z: Array, error: Array, rdrag: float, rng: np.random.Generator | None
) -> Measurements:
    """`observe` for "BAO", with the relative `error` of each redshift."""
    return observe(spacetime, "BAO", np.asarray(z), np.asarray(error), rng, rdrag, True)


def write_table(path: Path, quantity: str, data: Measurements, origin: str, digits: int) -> None:
    """Write the `data` of a `quantity` as the likelihoods read them, below their `origin`."""
    lines = [" ".join(f"{x:.{digits}g}" for x in row) for row in zip(*data[:3], strict=True)]
    names = f"z {quantity} sigma"
    if kinds := _bao_kinds(quantity):
        lines = [f"{line} {kind}" for line, kind in zip(lines, cycle(kinds))]
        names = "z value sigma quantity"
    header = f"Mock data in {'units of r_d' if kinds else UNITS[quantity]}. {origin}\n{names}"
    np.savetxt(path, lines, "%s", header=header, encoding="utf-8")


def write_mock(
    folder: str | os.PathLike[str],
    data: Mapping[str, Measurements],
    origin: str = "",
    force: bool = False,
) -> dict[str, Path]:
    """Write each quantity of `data` to `folder`/<quantity>.txt, as the likelihoods read it.

    `origin` goes into the headers. Existing files are overwritten only with `force`. The paths
    are returned, by quantity.
    """
    paths = {quantity: Path(folder, f"{quantity}.txt") for quantity in data}
    if not force and (existing := [path for path in paths.values() if path.exists()]):
        raise InputError(f"{existing[0]} exists. Choose another folder, or overwrite with --force.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for quantity, path in paths.items():
        write_table(path, quantity, data[quantity], origin, 8)
    return paths
