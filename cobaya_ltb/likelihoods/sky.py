"""Data that may have directions on the sky: what an offset and LCDM's flows do to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cobaya.theory import Provider
from scipy.linalg import cholesky

from ..errors import InputError, flag
from ..geometry.off_centre.directions import unit_vectors
from ..geometry.off_centre.view import TracedView
from ..interface.component import logged_errors
from ..interface.data_points import DataPoints
from ..interface.model_terms import requirements_of
from ..interface.protocols import off_centre_theory, traced_view
from ..numerics import Array
from ..probes import flows
from ..probes.recombination import OutsideFit
from ..tables.measurements import Measurements
from ..tables.names import squash
from ..tables.reader import Angles, read_angles, read_table
from .dipole import Dipole, refuse_partial_post
from .gaussian import Gaussian
from .shared_flows import (
    OUR_VELOCITY,
    Tracers,
    condition_last,
    spherical_covariance,
    velocity_covariance,
)

MOST_ROWS_WITH_FLOWS = 5000  # their covariance then takes 200 MB
NO_FLOWS = (
    "Without 'flows', LCDM's ordinary bulk flow can pass for a significant off-centre structure."
)
_OTHER_FRAMES = {"zhd": "is corrected for peculiar velocities", "zhel": "is heliocentric"}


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
    _earlier: Sequence["OnTheSky"] = ()  # the other data on which they are conditional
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
                    f"The redshift {name} {fault}. The search, 'off_centre' and 'flows' all need "
                    "the uncorrected redshift in the CMB's frame, so do not quote this result. Set "
                    "'redshift: zCMB' for Pantheon+, or 'columns: {z: zCMB}' for a table."
                )
        if not self.flows:
            self.mpi_warning(NO_FLOWS)

    def add_flows(self, provider: Provider) -> None:
        """Add LCDM's flows, given the `provider`'s `Dipole` and its earlier data with flows."""
        others = provider.model.likelihood
        refuse_partial_post(others)
        self._group = next((x for x in others.values() if isinstance(x, Dipole)), None)
        self._earlier = [x for x in others.values() if isinstance(x, OnTheSky) and x._measured]
        if (count := sum(len(x.data.z) for x in (*self._earlier, self))) > MOST_ROWS_WITH_FLOWS:
            raise InputError(
                f"'flows' is limited to {MOST_ROWS_WITH_FLOWS} rows in all, and there are {count}. "
                "Put the nearest in a table of their own, with 'flows', and the others in one "
                "without directions."
            )
        self.flows, self._measured = True, self.data
        self._mock_factor, self._mock_scatter = 1.0, np.zeros(len(self.data.z))
        self._own_params = [*self.input_params, *self.input_params_extra]
        for each in self._earlier:  # so that Cobaya evaluates this again when they change
            self.input_params_extra.update(set(each._own_params) - set(self.input_params))
        self._less_spherical = _has_spherical_flows(provider, self._source)
        velocities = velocity_covariance(sets := self._all_tracers())
        self._adopt(*condition_last(sets, velocities))
        if self._less_spherical:
            whole = np.log(self._cholesky.diagonal()).sum()
            self._adopt(*condition_last(sets, velocities - spherical_covariance(sets)))
            # So that ln Z can be set beside that of a theory which leaves them to the covariance.
            self._log_normalisation = float(whole - np.log(self._cholesky.diagonal()).sum())

    def _all_tracers(self, in_mock: bool = False) -> list[Tracers]:
        """Those of the Local Group, the earlier data and these data, in that order."""
        sets = [] if self._group is None else [OUR_VELOCITY]
        for each in (*self._earlier, self):
            data, moving = each._measured, each._moving()
            assert data is not None and each.directions is not None
            gain = np.zeros(len(data.z))
            gain[moving] = each._per_velocity(data.z[moving], data.value[moving])
            noise = _covariance_of(data) * (each._mock_factor**2 if in_mock else 1)
            sets.append(Tracers(data.z, each.directions, gain, noise, each._has_free_offset()))
        return sets

    def _adopt(self, weights: Array, covariance: Array) -> None:
        """The group's measured velocity goes into the values, which the quick path reads."""
        assert self._measured is not None
        group = np.zeros(0) if self._group is None else self._group.velocity
        self._from_group, self._from_earlier = np.hsplit(weights, [len(group)])
        value, sigma = self._measured.value - self._from_group @ group, covariance.diagonal() ** 0.5
        self.data = self._measured._replace(value=value, sigma=sigma, covariance=covariance)
        self._cholesky: Any = cholesky(covariance, lower=True, check_finite=False)

    def weights_on(self, other: object) -> Array | None:
        """How the `other` likelihood's scatter moves this prediction, as [point, its point].

        It is None unless these data have flows, and are conditioned on those.
        """
        if self._measured is None:
            return None
        sizes = np.cumsum([len(each.data.z) for each in self._earlier], dtype=int)
        blocks = self._from_group, *np.hsplit(self._from_earlier, sizes)
        pairs = zip((self._group, *self._earlier), blocks, strict=False)
        return next((block for each, block in pairs if each is other), None)

    def _can_reduce(self, theory: object) -> bool:
        return not self._earlier and super()._can_reduce(theory)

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

    def _without_flows(self, params: dict[str, float]) -> Array:
        return self.predict(**{x: y for x, y in params.items() if x in self._own_params})

    def _scatter(self, params: dict[str, float]) -> Array:
        """The measured values less the model's: the flows, and the noise."""
        assert self._measured is not None
        return self._measured.value - self._without_flows(params)

    def _prediction(self, params: dict[str, float]) -> Array:
        """With flows, it includes those that the scatter of the earlier data predicts."""
        if self._measured is None:
            return self.predict(**params)
        group = np.zeros(0) if self._group is None else self._group.predict()
        earlier = np.hstack([[], *(each._scatter(params) for each in self._earlier)])
        return self._without_flows(params) - self._from_group @ group + self._from_earlier @ earlier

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
        """With flows, mock values from `rng`, and their errors. `factor` spares the flows.

        The mocks of the `Dipole` and of the earlier data must have been drawn first.
        """
        if (own := self._measured) is None:
            return None
        self._mock_factor, self._mock_scatter = factor, np.zeros(len(own.z))
        if rng is not None:
            velocities = velocity_covariance(sets := self._all_tracers(in_mock=True))
            if self._less_spherical:
                velocities -= spherical_covariance(sets)
            weights, total = condition_last(sets, velocities)
            group = [] if self._group is None else [self._group.velocity - self._group.predict()]
            drawn = np.hstack([[], *group, *(x._mock_scatter for x in self._earlier)])
            noise = cholesky(total, lower=True) @ rng.standard_normal(len(total))
            self._mock_scatter = weights @ drawn + noise
        truth = self._without_flows(self.current_state["params"])
        return truth + self._mock_scatter, factor * own.sigma


def has_directions(likelihood: Any) -> bool:
    """Whether a `likelihood` has read its points' directions, or asks for a `view` of the sky."""
    if isinstance(likelihood, OnTheSky):
        return likelihood.directions is not None
    return "view" in dict(requirements_of(likelihood))


def _covariance_of(data: Measurements) -> Array:
    return np.diag(data.sigma**2) if data.covariance is None else data.covariance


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
