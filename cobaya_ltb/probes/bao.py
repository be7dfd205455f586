"""What BAO surveys report, each a product of powers of two distances in units of the BAO scale.

"D_M / r_d" = u D / (r_d ruler_across)        "D_H / r_d" = c / (H r_d ruler_along)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Spacetime
from ..geometry.observables import ACROSS, ALONG
from ..geometry.units import C_KM_S
from ..numerics import Array, compiled


class Observable(NamedTuple):
    """The powers in factor (D_M / r_d)^across (D_H / r_d)^along z^of_z (1 + z)^of_u."""

    across: float
    along: float
    of_z: float = 0.0
    of_u: float = 0.0
    factor: float = 1.0


# By their names in Cobaya's files.
OBSERVABLES = {
    "DM_over_rs": Observable(1, 0),
    "DH_over_rs": Observable(0, 1),
    "DV_over_rs": Observable(2 / 3, 1 / 3, 1 / 3),
    "DA_over_rs": Observable(1, 0, of_u=-1),
    "rs_over_DV": Observable(-2 / 3, -1 / 3, -1 / 3),
    "Hz_rs": Observable(0, -1, factor=C_KM_S),
    "F_AP": Observable(1, -1),
}


def from_distances(names: Sequence[str], z: Array, D_M: Array, D_H: Array) -> Array:
    """BAO observables, from the two distances that they combine.

    Parameters
    ----------
    names, z
        For each measurement, its key in OBSERVABLES and its redshift.
    D_M, D_H
        "D_M / r_d" and "D_H / r_d" at those redshifts.

    Returns
    -------
    One value for each measurement. `Hz_rs` is in km/s, and the others have no unit.
    """
    across, along, of_z, of_u, factor = np.array([OBSERVABLES[name] for name in names]).T
    return factor * D_M**across * D_H**along * z**of_z * (1 + z) ** of_u


def predict(spacetime: Spacetime, names: Sequence[str], z: Array, rdrag: float) -> Array:
    """What BAO surveys would report in a spacetime. See "The BAO scale" in docs/probes.md.

    Parameters
    ----------
    spacetime
        It must reach every redshift, or `InputError` is raised.
    names, z
        For each measurement, its key in OBSERVABLES and its redshift.
    rdrag
        The sound horizon r_d, in Mpc.

    Returns
    -------
    One value for each measurement. `Hz_rs` is in km/s, and the others have no unit.
    """
    cone = spacetime.cone(z=z)
    D_M, D_H = (1 + z) * cone.D / cone.ruler_across, C_KM_S / (cone.H * cone.ruler_along)
    return from_distances(names, z, D_M / rdrag, D_H / rdrag)


@compiled
def at_nodes(
    powers: Array, u: Array, D_over_x: Array, H: Array, ruler: Array, unit: float
) -> Array:
    """(D_M / x r_d)^across (D_H / r_d)^along on a solved cone, with x = ln(1 + z).

    Unlike the observables themselves, these are smooth at the centre, and so can be interpolated.

    Parameters
    ----------
    powers
        One row (across, along) for each kind of observable.
    u, D_over_x, H
        1 + z and those two `Fields`, at the nodes.
    ruler
        What `observables.ruler` returns.
    unit
        The internal unit of length, c / (100 km/s/Mpc), over r_d.

    Returns
    -------
    The values at every node for the first row of `powers`, then for the next, and so on.
    """
    across, along = np.log(unit * u * D_over_x / ruler[ACROSS]), np.log(unit / (H * ruler[ALONG]))
    return np.exp(np.outer(powers[:, ACROSS], across) + np.outer(powers[:, ALONG], along)).ravel()
