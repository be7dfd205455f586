"""Data that may have directions on the sky: what an offset and LCDM's flows do to them."""

from typing import Any

import numpy as np
from cobaya.theory import Provider
from scipy.linalg import cholesky

from ..errors import InputError, flag
from ..geometry.off_centre.directions import unit_vectors
from ..geometry.off_centre.view import TracedView
from ..interface.component import class_of, logged_errors
from ..interface.data_points import DataPoints
from ..interface.protocols import off_centre_theory, traced_view
from ..numerics import Array
from ..priors.cosmic_variance import SMOOTHING
from ..probes import flows
from ..probes.recombination import OutsideFit
from ..tables.measurements import Measurements
from ..tables.names import squash
from ..tables.reader import Angles, read_angles, read_table
from ..workarounds import host_run
from .dipole import Dipole
from .gaussian import Gaussian

MOST_ROWS_WITH_FLOWS = 5000  # their covariance then takes 200 MB
NO_FLOWS = (
    "Without 'flows', LCDM's ordinary bulk flow can pass for a significant off-centre structure."
)
_OTHER_FRAMES = {"zhd": "has had measured flows taken out", "zhel": "still has the Sun's motion"}


class OnTheSky(Gaussian):
    """Measurements at redshifts in the CMB's frame, whose table may give their directions.

    Attributes
    ----------
    flows
        Whether LCDM's own peculiar velocities are part of the covariance.
    directions
        Each point's unit vector on Galactic axes, if the model has a use for it; else None.
    """

    flows: bool
    directions: Array | None = None

    _points_give_logp = True
    _group: Dipole | None = None  # on whose velocity the flows are conditional
    _measured: Measurements | None = None  # the data without the flows, if those have been added
    _log_normalisation = 0.0

    def read_angles(self) -> Angles | None:
        """Where the points are on the sky; None if the data do not say."""
        if self.data_file is None:
            return None
        return read_angles(self.data_file, self._table_quantity(), self.layout())

    def _table_quantity(self) -> str:
        return self._quantity

    def _redshift_name(self) -> str:
        wanted = "z", self._table_quantity(), "sigma"
        return read_table(self.data_file, wanted, 1, self.layout()).choice["z"][0].name

    def _moving(self) -> np.ndarray:
        """Which points depend on their redshift."""
        return self.data.z > 0

    def _per_velocity(self, z: Array, value: Array) -> Array:
        """How a `value` at `z` changes for each km/s by which its source recedes."""
        return value * flows.log_distance_per_velocity(z)

    def initialize_with_provider(self, provider: Provider) -> None:
        """Read the directions, if the `provider`'s theory is off the centre or there are flows."""
        self._source = self._product or "spacetime"
        with logged_errors(self.log):
            is_needed = flag("flows", self.flows) or off_centre_theory(provider, self._source)
            if is_needed and self.directions is None:
                self._find_directions()
            if self.flows and self._measured is None:
                self.add_flows(provider)
        super().initialize_with_provider(provider)

    def _find_directions(self) -> None:
        angles = self.read_angles()
        # A binned catalogue, such as Union3, fills these columns with zeros.
        if angles is None or (len(angles.longitude) > 1 and not np.any(angles[:2])):
            if self.flows:
                raise InputError(
                    "'flows' needs each point's direction, and these data have none. Use "
                    "Pantheon+, or a table with the columns ra and dec, or l and b, in degrees."
                )
            return
        self.directions, name = unit_vectors(*angles), self._redshift_name()
        for start, fault in _OTHER_FRAMES.items():
            if squash(name).startswith(start):
                self.mpi_warning(
                    f"The redshift {name} {fault}, but an offset and 'flows' need it in the CMB's "
                    "frame. Use zCMB: 'redshift: zCMB' for Pantheon+, or 'columns: {z: zCMB}'."
                )
        if not self.flows:
            self.mpi_warning(NO_FLOWS)

    def add_flows(self, provider: Provider) -> None:
        """Add LCDM's flows to the covariance, given any `Dipole` in the `provider`'s model."""
        if len(self.data.z) > MOST_ROWS_WITH_FLOWS:
            raise InputError(
                f"'flows' is limited to {MOST_ROWS_WITH_FLOWS} rows, and there are "
                f"{len(self.data.z)}. Put the nearest in a table of their own, with 'flows', and "
                "the others in one without directions."
            )
        assert self.directions is not None
        self.flows = True
        data, moving, others = self.data, self._moving(), provider.model.likelihood
        gain = np.zeros(len(data.z))
        gain[moving] = self._per_velocity(data.z[moving], data.value[moving])
        scatter, value = flows.covariance(data.z, self.directions), data.value
        self._group = _dipole_among(others)
        if self._group is not None:
            with_group = flows.with_group(data.z, self.directions)
            scatter -= with_group @ with_group.T / flows.group_variance()
            self._from_group = gain[:, None] * with_group / flows.group_variance()
            value = value - self._from_group @ self._group.velocity
        scatter *= np.outer(gain, gain)
        self._measured = data
        self._adopt(data._replace(value=value), scatter)
        if _has_spherical_flows(provider, self._source):
            whole = np.log(self._cholesky.diagonal()).sum()
            scatter -= flows.spherical_part(data.z, SMOOTHING) * np.outer(gain, gain)
            self._adopt(data._replace(value=value), scatter)
            # So that ln Z can be set beside that of a theory which leaves them to the covariance.
            self._log_normalisation = float(whole - np.log(self._cholesky.diagonal()).sum())
        names = [name for name, x in others.items() if isinstance(x, OnTheSky) and x._is_in_flows()]
        if self.get_name() in names[1:]:
            self.mpi_warning(
                f"{' and '.join(names)} share the same peculiar velocities, but are taken as "
                "independent. That can exaggerate a detection. Put them in one table, or keep the "
                f"points below z = {flows.MATTER_BELOW_Z} in only one of them."
            )

    def _is_in_flows(self) -> bool:
        """Whether it has `flows`, and points near enough for those to matter."""
        return self.flows and bool((self.data.z[self._moving()] < flows.MATTER_BELOW_Z).any())

    def _adopt(self, data: Measurements, scatter: Array) -> None:
        total = scatter + _covariance_of(data)
        self.data = data._replace(sigma=np.sqrt(total.diagonal()), covariance=total)
        self._cholesky: Any = cholesky(total, lower=True, check_finite=False)

    def _own_frame(self, view: TracedView) -> tuple[Array, Array]:
        """Each point's redshift as the observer has it, and its cos(theta)."""
        assert self.directions is not None
        cosines = self.directions @ view.towards_centre
        z = np.where(self._moving(), view.own_redshift(self.data.z, cosines), self.data.z)
        if not z.min(where=self._moving(), initial=1) > 0 or not view.reaches(z.max()):
            raise OutsideFit(f"At {view.speed:.0f} km/s, a point's own redshift is out of range.")
        return z, cosines

    def predict(self, **params: float) -> Array:
        """The angular diameter distance of each point in Mpc, along its direction if it has one."""
        if self.directions is None or (view := traced_view(self.provider, self._source)) is None:
            return super().predict(**params)
        z, cosines = self._own_frame(view)
        return view.distance(z, cosines) * (1 + z) / (1 + self.data.z)

    def _prediction(self, params: dict[str, float]) -> Array:
        """The part of the group's velocity that the model explains is no flow."""
        prediction = self.predict(**params)
        if self._group is None or (view := traced_view(self.provider, self._source)) is None:
            return prediction
        return prediction + self._from_group @ (view.speed * view.towards_centre)

    def data_points(self, **params: float) -> DataPoints:
        """The data and their prediction at `params`, with their directions if those were read."""
        points = super().data_points(**params)
        points.directions = self.directions
        if (own := self._measured) is not None:
            points.measured = lambda: DataPoints(
                own.value, own.value, z=own.z, covariance=_covariance_of(own)
            )
        return points

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L = -chi2 / 2 at `params`, plus a constant with both flows and `cosmic_variance`."""
        return super().logp(_derived, **params) + self._log_normalisation

    def draw_mock(
        self, factor: float, rng: np.random.Generator | None
    ) -> tuple[Array, Array] | None:
        """With flows, mock values from `rng`, and their errors. `factor` spares the flows."""
        if (own := self._measured) is None:
            return None
        value = self._prediction(self.current_state["params"])
        if self._group is not None:
            value = value + self._from_group @ self._group.velocity
        if rng is not None:
            total = _covariance_of(self.data) + (factor**2 - 1) * _covariance_of(own)
            value = value + cholesky(total, lower=True) @ rng.standard_normal(len(value))
        return value, factor * own.sigma


def _covariance_of(data: Measurements) -> Array:
    return np.diag(data.sigma**2) if data.covariance is None else data.covariance


def _dipole_among(likelihoods: dict[str, Any]) -> Dipole | None:
    found = next((x for x in likelihoods.values() if isinstance(x, Dipole)), None)
    for name, options in host_run.posted_likelihoods().items() if found is None else ():
        if issubclass(class_of("likelihood", name, options) or object, Dipole):
            raise InputError(
                f"With 'flows' these data are conditional on {name}. Under 'post', remove it "
                "and add it again beside them."
            )
    return found


def _has_spherical_flows(provider: Provider, product: str) -> bool:
    """Whether the theory samples LCDM's spherical flows itself."""
    if not getattr(provider.requirement_providers.get(product), "cosmic_variance", False):
        return False
    fixed = provider.model.parameterization.constant_params()
    if off_centre_theory(provider, product) and any(fixed.get(f"centre_{x}", 1) for x in "xyz"):
        raise InputError(
            "Off the centre, 'flows' and 'cosmic_variance' would count LCDM's own structure "
            "twice. Remove 'cosmic_variance'."
        )
    return True
