"""Mock data from any spacetime."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, positive
from ..geometry import Spacetime
from ..likelihoods.probes import DRIFT_UNITS
from ..numerics import Array
from ..probes import bao
from ..tables.measurements import Measurements
from ..tables.units import UNITS

_UNITS = UNITS | {"BAO": "units of r_d"}
_BAO_PAIR = ("DM_over_rs", "DH_over_rs")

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
    spacetime: Spacetime, quantity: str, z: Array, sigma: Array, rng: np.random.Generator | None
) -> Measurements:
    """A `quantity` of today's cone at the redshifts `z`, plus Gaussian noise of size `sigma`.

    Both are in the units of `Cone`. With no `rng` there is no noise.
    """
    truth = getattr(spacetime.cone(z=z), quantity)
    return Measurements(z, truth if rng is None else rng.normal(truth, sigma), sigma)


def observe_bao(
    spacetime: Spacetime, z: Array, error: Array, rdrag: float, rng: np.random.Generator | None
) -> Measurements:
    """D_M / r_d and then D_H / r_d at each z, on the LTB ruler of size `rdrag` in Mpc.

    Each has the relative `error` of its redshift. With no `rng` there is no noise.
    """
    z = np.repeat(z, 2)
    truth = bao.predict(spacetime, _BAO_PAIR * (len(z) // 2), z, positive("rdrag", rdrag))
    sigma = np.repeat(error, 2) * truth
    return Measurements(z, truth if rng is None else rng.normal(truth, sigma), sigma)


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
        lines = [" ".join(f"{x:.8g}" for x in row) for row in zip(*data[quantity][:3], strict=True)]
        names = f"z {quantity} sigma"
        if quantity == "BAO":
            lines = [f"{line} {_BAO_PAIR[i % 2]}" for i, line in enumerate(lines)]
            names = "z value sigma quantity"
        header = f"Mock data in {_UNITS[quantity]}. {origin}\n{names}"
        np.savetxt(path, lines, "%s", header=header, encoding="utf-8")
    return paths
