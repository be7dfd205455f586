"""A planned survey, given as redshifts and errors, and what it would measure."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, choice
from ..geometry import Spacetime
from ..probes import bao
from ..tables.measurements import Measurements
from ..tables.units import UNITS
from .observations import observe, write_table
from .plans import Plan, read_plan

# The likelihood that reads each quantity. "BAO" is D_M / r_d and D_H / r_d together.
LIKELIHOODS = {
    "D": "Distances",
    "mu": "Union21",
    "H": "Chronometers",
    "rho": "Density",
    "drift": "RedshiftDrift",
    "v": "Velocities",
    **dict.fromkeys(["BAO", *bao.OBSERVABLES], "BAO"),
}
_TOO_GOOD = 1e-3  # an error this small a share of D or H, with no unit, was meant as a fraction


class Survey(NamedTuple):
    """The `quantity` that a survey measures, which is one of `LIKELIHOODS`, and its `plan`."""

    quantity: str
    plan: Plan

    @classmethod
    def read(cls, quantity: str, file: str) -> "Survey":
        """From a `file` of z and the error of the `quantity`."""
        is_bao = LIKELIHOODS[choice("--survey", quantity, LIKELIHOODS)] == "BAO"
        plan = read_plan(file, "value" if is_bao else quantity)
        if is_bao and not plan.is_relative:
            raise InputError(f"{file}: give BAO errors in per cent, under the heading 'sigma (%)'.")
        if plan.is_relative and quantity in ("mu", "v"):
            raise InputError(f"{file}: give the errors of {quantity} in {UNITS[quantity]}.")
        return cls(quantity, plan)

    @property
    def z_max(self) -> float:
        """The furthest redshift."""
        return float(self.plan.table.columns["z"].max())

    def observe(
        self, truth: Spacetime, rdrag: float, rng: np.random.Generator | None
    ) -> Measurements:
        """What it measures of a `truth` with the BAO scale `rdrag` in Mpc. `rng` adds noise."""
        z, sigma = (self.plan.table.columns[name] for name in ("z", "sigma"))
        data = observe(truth, self.quantity, z, sigma, rng, rdrag, self.plan.is_relative)
        is_bare = self.quantity in ("D", "H") and not self.plan.has_unit
        if is_bare and np.median(data.sigma / abs(data.value)) < _TOO_GOOD:
            raise InputError(
                f"{self.plan.table.path}: these errors look relative. Head them 'sigma (%)' or "
                f"'sigma [fraction]'; or, if they are not, 'sigma [{UNITS[self.quantity]}]'."
            )
        return data

    def write(self, path: Path, origin: str, data: Measurements) -> dict[str, str]:
        """Write its `data` to `path` below their `origin`, and return the options that read it."""
        write_table(path, self.quantity, data, origin, 15)
        return {"class": f"cobaya_ltb.{LIKELIHOODS[self.quantity]}", "data_file": str(path)}

    def errors_in_words(self) -> str:
        """The errors as they were read, or their range, with their unit."""
        sigma = self.plan.table.columns["sigma"] * (100 if self.plan.is_relative else 1)
        unit = "%" if self.plan.is_relative else UNITS[self.quantity]
        low, high = f"{sigma.min():.3g}", f"{sigma.max():.3g}"
        size = f"of {low}" if low == high else f"from {low} to {high}"
        return f"errors in {self.quantity} {size} {unit}"
