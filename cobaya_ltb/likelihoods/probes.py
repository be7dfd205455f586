"""Direct measurements of H, D, rho and the redshift drift."""

from ..errors import choice
from ..tables.measurements import (
    CHRONOMETERS,
    Measurements,
    bundled_chronometers,
    read_measurements,
)
from ..tables.quantities import DRIFT_UNITS as DRIFT_UNITS
from .gaussian import Gaussian
from .sky import OnTheSky


class Chronometers(Gaussian):
    """The line-of-sight expansion rate H(z) from cosmic chronometers, in km/s/Mpc.

    It reads the bundled `dataset`, or a table as `Gaussian` does.
    """

    dataset: str | None

    _quantity, _is_reducible = "H", True

    def load(self) -> Measurements:
        """Read the bundled `dataset`, or else the `data_file`."""
        if (name := self._bundled_name(self.dataset, CHRONOMETERS)) is None:
            return super().load()
        return bundled_chronometers(name, self.covariance_file, self.layout())

    def _title(self) -> str:
        return f"H(z), {self.dataset or CHRONOMETERS[0]}"


class Distances(OnTheSky):
    """The angular diameter distance D(z) in Mpc, from a table as `Gaussian` reads it."""

    _quantity, _is_reducible = "D", True


class Density(Gaussian):
    """The dust density rho(z), in units where rho(0) = Omega_m h^2, from a table."""

    unit = ""  # too long for an axis
    _quantity, _is_reducible = "rho", True


class RedshiftDrift(Gaussian):
    """The redshift drift dz/dw(z), where w is the observer's proper time.

    It reads a table as `Gaussian` does, in the `units` 1/Gyr, 1/yr or cm/s/yr.
    """

    units: str

    _quantity, _is_reducible = "drift", True

    def load(self) -> Measurements:
        """Read the `data_file`, and convert it from its `units` to 1/Gyr."""
        conversion = DRIFT_UNITS[choice("units", self.units, DRIFT_UNITS)]
        layout = self.layout()._replace(unit=self.units)
        return read_measurements(
            self._required_file(), "drift", self.covariance_file, conversion, layout
        )
