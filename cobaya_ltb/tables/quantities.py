"""Each quantity that a table can hold, declared once.

A likelihood of a new quantity needs an entry in QUANTITIES, and a subclass of `Gaussian` that names
it as `_quantity`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array

SPEED_OF_LIGHT = 299_792.458  # km/s
VELOCITY_DRIFT, UNCORRECTED = ("vdot", "dotv", "dvdt"), ("mb", "mag", "magnitude")
LUMINOSITY, COMOVING = "a luminosity distance", "a comoving distance"
# Factors to dz/dw in 1/Gyr. A velocity drift is dv/dt = c (dz/dt) / (1 + z).
DRIFT_UNITS: dict[str, Callable[[Array], Array | float]] = {
    "1/Gyr": lambda z: 1.0,
    "1/yr": lambda z: 1e9,
    "cm/s/yr": lambda z: 1e9 * (1 + z) / (1e5 * SPEED_OF_LIGHT),
}


class Quantity(NamedTuple):
    """What the reader and the likelihoods know of a quantity.

    Attributes
    ----------
    spellings
        Groups of column names, in lower case without punctuation. An earlier group is preferred.
    unit
        The unit to which columns are converted.
    label, scale
        How its panel in the report is drawn, as in `DataPoints`.
    product
        The theory's product from which it is predicted.
    limits
        The least and greatest value at z: wider than any model that one would fit, but narrower
        than a mistake of units. Their geometric mean is the typical value.
    precision
        The least and greatest ratio of an error to its value, in any survey or forecast.
    other_units
        Units to suggest if the values are outside the limits.
    lookalikes
        Other quantities to suggest then, each with its typical value at z.
    formulae
        How to convert other quantities to this one, by their descriptions in `names`.
    """

    spellings: Sequence[str]
    unit: str = ""
    label: str = ""
    scale: str = "absolute"
    product: str = ""
    limits: Callable[[Array], Any] | None = None
    precision: tuple[float, float] | None = None
    other_units: Sequence[str] = ()
    lookalikes: Mapping[str, Callable[[Array], Any]] = {}
    formulae: Mapping[str, str] = {}


def typical_distance(z: Array) -> Array:
    """A rough angular diameter distance in Mpc at redshifts z, good enough to judge units by."""
    return 4300 * z / (1 + z) ** 1.5


def modulus(z: Array, D: Array) -> Array:
    """mu = 5 log10(D_L / Mpc) + 25 at redshifts z, with D_L = (1 + z)^2 D and D in Mpc."""
    return 5 * np.log10((1 + z) ** 2 * D) + 25


QUANTITIES = {
    "z": Quantity(["z redshift redshifts zeff zhd", "zcmb", "zhel zhelio", "cz vcmb vhel"]),
    "H": Quantity(
        ["h hz hubble hubblerate hubbleparameter"],
        unit="km/s/Mpc",
        label="$H$",
        scale="relative",
        product="Hubble",
        limits=lambda z: np.outer([7, 700], 1 + z),
        precision=(2e-3, 1.0),
        other_units=("1/Gyr", "1/s"),
        lookalikes={
            "H over H0, which must be multiplied by H0": lambda z: 1 + z,
            "H over c in 1/Mpc": lambda z: 70 * (1 + z) / SPEED_OF_LIGHT,
        },
        formulae={"H over H0": "H = H0 E", "H times the scale factor": "H = (1 + z) aH"},
    ),
    "D": Quantity(
        [
            "d dz da daz dist distance angdist angdistance angulardist angulardistance angdiamdist "
            "angdiamdistance angdiameterdist angdiameterdistance angulardiamdist "
            "angulardiamdistance angulardiameterdist angulardiameterdistance diamdist "
            "diameterdistance"
        ],
        unit="Mpc",
        label="$D$",
        scale="relative",
        product="angular_diameter_distance",
        limits=lambda z: np.outer([0.1, 10], typical_distance(z)),
        precision=(1e-4, 1.0),
        other_units=("Gpc", "kpc"),
        lookalikes={
            "distance moduli, for cobaya_ltb.Union21": lambda z: 40,
            "BAO distances, for cobaya_ltb.BAO": lambda z: typical_distance(z) / 120,
        },
        formulae={LUMINOSITY: "D = D_L / (1 + z)^2", COMOVING: "D = D_M / (1 + z)"},
    ),
    "mu": Quantity(
        [
            "mbcorr mcorr mbcorrected",
            "mu muz mush0es \u03bc modulus distmod distmodulus distancemod distancemodulus dm",
            " ".join(UNCORRECTED),
            "distmag distancemag distancemagnitude",
        ],
        unit="mag",
        label=r"$\mu$",
        product="angular_diameter_distance",
        limits=lambda z: (5, 60),
        precision=(1e-4, 0.05),
        lookalikes={
            "distances in Mpc, for which mu = 5 log10(D_L / Mpc) + 25": lambda z: (
                typical_distance(z) * (1 + z) ** 2
            )
        },
        formulae={
            LUMINOSITY: "mu = 5 log10(D_L / Mpc) + 25, and sigma_mu = 2.171 sigma / D_L",
            COMOVING: "mu = 5 log10((1 + z) D_M / Mpc) + 25, and sigma_mu = 2.171 sigma / D_M",
            "a distance": "mu = 5 log10(D_L / Mpc) + 25, where D_L = (1 + z)^2 D_A",
        },
    ),
    "rho": Quantity(
        ["rho rhoz \u03c1 density"],
        unit="units where rho(0) = Omega_m h^2",
        label=r"$\rho$",
        scale="relative",
        product="density",
        limits=lambda z: np.outer([0.00147, 14.7], (1 + z) ** 3),
        other_units=("kg/m3", "g/cm3"),
    ),
    "drift": Quantity(
        ["drift redshiftdrift dzdw dzdt dzdt0 zdot dotz", " ".join(VELOCITY_DRIFT)],
        unit="1/Gyr",
        label=r"$\mathrm{d}z/\mathrm{d}w$",
        product="redshift_drift",
        limits=lambda z: (-((1 + z) ** 1.5), 1 + z),
    ),
    "BAO": Quantity(
        [], scale="relative", product="angular_diameter_distance", precision=(2e-4, 0.12)
    ),
    "v": Quantity(["v vel velocity vr vrad radialvelocity"], unit="km/s", label="$v$"),
    "r": Quantity(["r radius"], unit="Mpc"),
    "contrast": Quantity(["contrast densitycontrast overdensity delta deltar \u03b4"]),
    "curvature": Quantity(["curvature omkh2"]),
    "t_bang": Quantity(["tbang tb bangtime"], unit="Gyr"),
}
# Those whose values are checked; and of those, the ones that far exceed their errors and any z.
MEASURED = tuple(name for name, x in QUANTITIES.items() if x.limits)
PRECISE = tuple(name for name in MEASURED if QUANTITIES[name].precision)
UNITS = {name: x.unit for name, x in QUANTITIES.items() if x.spellings}


@np.errstate(all="ignore")
def is_typical(name: str, z: Array, values: Array, offset: float = 0.0) -> bool:
    """Whether most `values` at `z` are close to the quantity `name` in our universe.

    This is much stricter than its limits: it judges a column that only a guess would read.
    Magnitudes may differ from distance moduli by the `offset`.
    """
    if name == "mu":
        excess = values - offset - modulus(z, typical_distance(z))
        is_close = (abs(excess) < 1.5) & (abs(excess - np.median(excess)) < 0.7)
    elif (limits := QUANTITIES[name].limits if name in PRECISE else None) is not None:
        is_close = abs(np.log(values / np.sqrt(np.prod(limits(z), axis=0)))) < np.log(1.5)
    else:
        return True
    return bool(np.mean(is_close) >= 2 / 3)
