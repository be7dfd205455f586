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
    """The line-of-sight expansion rate H(z) from cosmic chronometers, in km/s/Mpc."""

    dataset: str | None

    _quantity, _product = "H", "Hubble"

    def load(self) -> Measurements:
        if (name := self._bundled_name(self.dataset, CHRONOMETERS)) is None:
            return super().load()
        return bundled_chronometers(name, self.covariance_file, self.layout())


class Distances(Gaussian):
    """The angular diameter distance D(z), in Mpc."""

    _quantity, _product = "D", "angular_diameter_distance"


class Density(Gaussian):
    """The dust density rho(z), in units where rho(0) = Omega_m h^2."""

    _quantity, _product = "rho", "density"


class RedshiftDrift(Gaussian):
    """The redshift drift dz/dw(z), where w is the observer's proper time."""

    units: str

    _quantity, _product = "drift", "redshift_drift"

    def load(self) -> Measurements:
        conversion = DRIFT_UNITS[choice("units", self.units, DRIFT_UNITS)]
        layout = self.layout()._replace(unit=self.units)
        return read_measurements(
            self._required_file(), "drift", self.covariance_file, conversion, layout
        )
