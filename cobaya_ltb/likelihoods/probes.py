"""Direct measurements of H, D, rho and the redshift drift."""

from collections.abc import Callable

from ..errors import choice
from ..geometry.units import C_KM_S
from ..numerics import Array
from ..tables.measurements import (
    CHRONOMETERS,
    Measurements,
    bundled_chronometers,
    read_measurements,
)
from .gaussian import Gaussian

# Factors to dz/dw in 1/Gyr. A velocity drift is dv/dt = c (dz/dt) / (1 + z).
DRIFT_UNITS: dict[str, Callable[[Array], Array | float]] = {
    "1/Gyr": lambda z: 1.0,
    "1/yr": lambda z: 1e9,
    "cm/s/yr": lambda z: 1e9 * (1 + z) / (1e5 * C_KM_S),
}


class Chronometers(Gaussian):
    """The line-of-sight expansion rate H(z) from cosmic chronometers, in km/s/Mpc.

    It reads the bundled `dataset`, or a table as `Gaussian` does.
    """

    dataset: str | None

    label, unit = "$H$", "km/s/Mpc"
    _quantity, _product, _scale = "H", "Hubble", "relative"
    _is_reducible = True

    def load(self) -> Measurements:
        """Read the bundled `dataset`, or else the `data_file`."""
        if (name := self._bundled_name(self.dataset, CHRONOMETERS)) is None:
            return super().load()
        return bundled_chronometers(name, self.covariance_file, self.layout())


class Distances(Gaussian):
    """The angular diameter distance D(z) in Mpc, from a table as `Gaussian` reads it."""

    label, unit = "$D$", "Mpc"
    _quantity, _product, _scale = "D", "angular_diameter_distance", "relative"
    _is_reducible = True


class Density(Gaussian):
    """The dust density rho(z), in units where rho(0) = Omega_m h^2, from a table."""

    label = r"$\rho$"
    _quantity, _product, _scale = "rho", "density", "relative"
    _is_reducible = True


class RedshiftDrift(Gaussian):
    """The redshift drift dz/dw(z), where w is the observer's proper time.

    It reads a table as `Gaussian` does, in the `units` 1/Gyr, 1/yr or cm/s/yr.
    """

    units: str

    label, unit = r"$\mathrm{d}z/\mathrm{d}w$", "1/Gyr"
    _quantity, _product = "drift", "redshift_drift"
    _is_reducible = True

    def load(self) -> Measurements:
        """Read the `data_file`, and convert it from its `units` to 1/Gyr."""
        conversion = DRIFT_UNITS[choice("units", self.units, DRIFT_UNITS)]
        layout = self.layout()._replace(unit=self.units)
        return read_measurements(
            self._required_file(), "drift", self.covariance_file, conversion, layout
        )
