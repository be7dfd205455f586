"""The Gaussian likelihood that all the others extend."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import Provider
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ..errors import InputError, choice
from ..interface.component import APPEARANCE, HOUSEKEEPING, declares, logged_errors
from ..interface.data_points import DataPoints
from ..interface.protocols import HasNodes, InterpolatesNodes
from ..numerics import Array
from ..probes.recombination import UNPREDICTABLE
from ..tables.covariance_kinds import suggestion
from ..tables.measurements import Measurements, read_measurements
from ..tables.quantities import QUANTITIES
from ..tables.reader import Layout
from ..tables.remedies import with_remedy
from ..tables.source import TableError
from .base import ConeLikelihood
from .compression import Compression
from .mock_file import read_copy

_CHUNK = 20_000  # rows that are reduced at once


def _declared(name: str | None) -> dict[str, str]:
    """The attributes of a likelihood that follow from its quantity, if that is a known one."""
    if (x := QUANTITIES.get(name or "")) is None:
        return {}
    return {"label": x.label, "unit": x.unit, "_product": x.product, "_scale": x.scale}


class Gaussian(ConeLikelihood):
    """Gaussian errors on a quantity measured along today's light cone.

    chi2 = r^T C^-1 r, with no normalisation. To add a likelihood, extend this with
    `get_requirements` and `predict`, and name its `label` and `unit`: see docs/extending.md.

    Attributes
    ----------
    label
        The quantity's name on its panel of the report. Mathematics goes between dollar signs.
    unit
        The unit of the table's values and of `predict`, as text.
    data
        What `load` has read: the arrays `z`, `value` and `sigma`, and any `covariance`.
    data_file, covariance_file, columns, column_units, covariance_kind
        The options that say what to read, and how: see docs/your_data.md.
    """

    data_file: str | None
    covariance_file: str | None
    columns: Any
    column_units: dict[str, str] | None
    covariance_kind: str | None

    label: str = ""
    unit: str = ""

    _quantity = "value"  # one of QUANTITIES sets the next two, and `label` and `unit`
    _product = ""  # what the theory is asked for
    _scale = "absolute"  # of its panel, as in `DataPoints`
    _points_give_logp = True  # `data_points` holds all its data, and `mock_file` replaces them
    _is_reducible = False  # whether `_linear_model` and `_coefficients` give what `predict` does
    # A moved file may resume: the sampler checks that it still gives the same likelihood.
    _at_resume_prefer_new = [*HOUSEKEEPING, *APPEARANCE, "data_file", "covariance_file"]  # noqa: RUF012

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, value in _declared(vars(cls).get("_quantity")).items():
            if name not in vars(cls):
                setattr(cls, name, value)

    def initialize(self) -> None:
        """Read the data, and factorise their covariance."""
        super().initialize()
        self._reduced: Array | None = None
        self._compression: Compression | None = None
        with logged_errors(self.log):
            try:
                self._read()
            except TableError as error:
                raise with_remedy(error, vars(self), self._try_options) from None

    def _read(self) -> None:
        self.data = self.load()
        if self.mock_file is not None:
            value, factor = read_copy(self.mock_file, self.data.z, self.data.sigma)
            self.data = self.data.scaled(factor)._replace(value=value)
        self._cholesky = self._factorise()

    def _try_options(self, options: dict[str, Any]) -> None:
        """Read the data as if the user had written these options."""
        if not set(options) <= set(vars(self)):
            raise InputError("This likelihood has no such option.")
        trial = copy.copy(self)
        trial.__dict__.update(options)
        trial._read()

    def load(self) -> Measurements:
        """Read the data, in the units that `predict` returns. Define it to read another format."""
        return read_measurements(
            self._required_file(), self._quantity, self.covariance_file, layout=self.layout()
        )

    def layout(self) -> Layout:
        """The options that say how the table is laid out."""
        return Layout(self.columns, self.column_units, self.covariance_kind)

    def predict(self, **params: float) -> Array:
        """The theory's value at each redshift of `self.data.z`, in the unit of the data.

        `params` are this likelihood's own parameters, if it has any. The theory is reached
        through `self.provider`.
        """
        return getattr(self.provider, f"get_{self._product}")(self.data.z)

    def _prediction(self, params: dict[str, float]) -> Array:
        """What `self.data.value` is compared with."""
        return self.predict(**params)

    def data_points(self, **params: float) -> DataPoints:
        """The data and their prediction at `params`, for the report's panel."""
        return DataPoints(
            self.data.value,
            self._prediction(params),
            self.data.sigma,
            z=self.data.z,
            label=self.label or "",
            unit=self.unit or "",
            kinds=self._kind_of_each_point(),
            scale=self._scale,
            quantity=self._quantity,
            whiten=self.whiten,
            title=Path(str(self.data_file)).name if self.data_file else self._title(),
        )

    def _title(self) -> str:
        """The name of the bundled or installed data."""
        return ""

    def _set_quantity(self, name: str) -> None:
        self.__dict__.update(_declared(name), _quantity=name)

    def _has_table_options(self) -> bool:
        return any(isinstance(x, np.ndarray) or x for x in (self.covariance_file, *self.layout()))

    def _kind_of_each_point(self) -> Sequence[str]:
        return ()

    def _bundled_name(self, dataset: str | None, names: Sequence[str]) -> str | None:
        """Which of the bundled `names` to read, by default the first; None if there is a file."""
        if self.data_file is None:
            return choice("dataset", dataset or names[0], names)
        if dataset is not None:
            raise InputError("Both 'dataset' and 'data_file' are set. Keep one of them.")
        return None

    def _required_file(self) -> str:
        if self.data_file is None:
            raise InputError(f"Set 'data_file' to a table of z, {self._quantity} and sigma.")
        return self.data_file

    def _factorise(self) -> Array | None:
        if self.data.covariance is None:
            return None
        try:
            factor = cholesky(self.data.covariance, lower=True, check_finite=False)
        except LinAlgError:
            problem = "the covariance is not positive definite. Give it with enough digits."
            raise suggestion(self.covariance_file, problem, "systematics") from None
        except MemoryError:
            raise InputError(
                "There is not enough memory to factorise the covariance. Bin the data."
            ) from None
        if self.covariance_file is not None and self.covariance_kind is None:
            # With statistical errors in it, no point is determined by the others.
            variance, whole = self.data.sigma**2, self.data.covariance.diagonal()
            if np.median(factor.diagonal() ** 2 / variance) < 0.1 and not np.allclose(
                whole, variance, 0.1, 0
            ):
                problem = "the covariance's conditional variances are far below sigma^2."
                raise suggestion(self.covariance_file, problem, "systematics")
        return factor

    def whiten(self, residuals: Array) -> Array:
        """Transform `residuals`, a vector or columns, so that their squares sum to chi2."""
        if self._cholesky is None:
            return (residuals.T / self.data.sigma).T
        return solve_triangular(self._cholesky, residuals, lower=True, check_finite=False)

    def get_requirements(self) -> dict[str, Any]:
        """What `predict` needs of the theory, by Cobaya's names, with the data's redshifts."""
        return {self._product: {"z": self.data.z}}

    def initialize_with_provider(self, provider: Provider) -> None:
        """Reduce chi2 once, so that its cost does not grow with the data, if the theory allows.

        If the `provider`'s theory interpolates from fixed nodes, the residuals are a fixed matrix
        times (node values, 1), and only the triangular factor of that matrix matters. If its nodes
        move, a `Compression` is used. A subclass with its own `predict` or `whiten` gets neither.
        """
        super().initialize_with_provider(provider)
        theory = provider.requirement_providers.get(self._product)
        is_reducible = declares(self, "_is_reducible", "predict", "whiten")
        is_done = self._reduced is not None or self._compression is not None
        if is_reducible and not is_done and self._can_reduce(theory):
            self._theory: Any = theory
            one = self.data.z[:1]
            if isinstance(theory, InterpolatesNodes) and theory.interpolation(self._product, one):
                self._reduce()
            else:
                self._compress()

    def _can_reduce(self, theory: object) -> bool:
        return (
            isinstance(theory, HasNodes)
            and theory.node_factor(self._product, self.data.z) is not None
        )

    def _compress(self) -> None:
        """With one node, the design has a column for each function; with none, only the rest."""
        z, factor = self.data.z, self._theory.node_factor(self._product, self.data.z)
        design, target = self._linear_model(slice(None), np.ones((len(z), 1)), factor)
        shifts = self._linear_model(slice(None), np.ones((len(z), 0)), factor)[0]
        gains, free = design[:, : design.shape[1] - shifts.shape[1]], self._has_free_offset()
        self._compression = Compression(
            np.log1p(z), target, self.data.sigma, gains, shifts, self._cholesky, free
        )

    def _reduce(self) -> None:
        """Independent rows are taken a few at a time, so that memory does not grow with them."""
        count, free = len(self.data.z), 1 if self._has_free_offset() else 0
        step = _CHUNK if self._cholesky is None else count
        parts: list[Any] = []
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            design, target = self._linear_model(
                rows, *self._theory.interpolation(self._product, self.data.z[rows])
            )
            block = np.column_stack([np.ones((len(target), free)), design, target])
            white = (
                block / self.data.sigma[rows, None]
                if self._cholesky is None
                else Gaussian.whiten(self, block)
            )
            parts = [np.linalg.qr(np.vstack([*parts, white]), mode="r")]
        triangle: Any = parts[0][free:, free:]  # which marginalises the offset
        self._reduced, self._target = triangle[:, :-1].copy(), triangle[:, -1].copy()

    def _has_free_offset(self) -> bool:
        return False

    def _linear_model(self, rows: slice, matrix: Array, factor: Array) -> tuple[Array, Array]:
        """The design and target, given that the product is factor * (matrix @ node values)."""
        return matrix * factor[:, None], self.data.value[rows]

    def _coefficients(self, params: dict[str, float]) -> Array:
        """The vector that the design multiplies."""
        return self._theory.node_values(self._product)

    def residuals(self, **params: float) -> Array:
        """A vector whose sum of squares is chi2 at `params`.

        It may be shorter than the data. It is one infinite number where there is no prediction.
        """
        try:
            return self._residuals(params)
        except UNPREDICTABLE as error:
            return np.array([-self._reject(error)])

    def _residuals(self, params: dict[str, float]) -> Array:
        if self._reduced is not None:
            return self._reduced.dot(self._coefficients(params)) - self._target
        if self._compression is not None:
            grid = self._theory.get_spacetime().grid
            return self._compression.residuals(grid, self._coefficients(params))
        return self.whiten(self._prediction(params) - self.data.value)
