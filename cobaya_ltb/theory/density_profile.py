"""The theory of a void that is given by today's density."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.theory import Provider
from cobaya.typing import empty_dict

from ..errors import InputError, positive
from ..geometry import Reason, Rejection, Spacetime, density_profile, flrw
from ..geometry.density import FARTHEST, contrast_at, resolve
from ..geometry.traced import QUICK_TOLERANCE
from ..interface.component import logged_errors
from ..tables.contrast import read_contrast
from ..tables.source import locate
from .base import SpacetimeTheory
from .formula import EXAMPLE, Formula, interpolated, is_formula
from .parameters import EDIT_THE_INPUT
from .void import EXTERIOR, declare_exterior_curvature, declare_flat

_N_TRIALS = 32
_LEFT_AT_Z_MAX = 0.01


class DensityProfile(SpacetimeTheory):
    """A void or other structure with a simultaneous big bang, given by today's density contrast.

    It samples the parameters of `contrast`, and `H0_out` and `omegam_out` of the FLRW exterior,
    whose `omegak_out` is 0 unless it is given. docs/voids.md has examples and the equations.

    Attributes
    ----------
    contrast
        rho / rho_out - 1 today, against the areal radius r in Mpc. Either a function of an array r
        and of named parameters, which may be the text of a lambda; or a table of r and contrast.
    contrast_record
        That table's rows, which are kept with the output so that a chain does not need the file.
    """

    contrast: Any
    contrast_record: dict[str, Any] | None

    simultaneous_bang = _has_exterior = True

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The exterior and the arguments of the `contrast` among the `options`, or its rows."""
        record = _record_of(options["contrast"], options["contrast_record"])
        params = declare_flat(EXTERIOR) | declare_exterior_curvature()
        for name, default in _formula_of(options["contrast"], record).parameters.items():
            params.setdefault(name, None if default is None else {"value": default})
        return {"params": params, "contrast_record": record}

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        """As in any theory; but a complaint about a parameter quotes the formula that named it."""
        try:
            return super().get_modified_defaults(defaults, input_options)
        except InputError as error:
            if is_formula(contrast := input_options.get("contrast", "")):
                formula = Formula(contrast)
                if named := [name for name in formula.parameters if f"'{name}'" in str(error)]:
                    raise formula.mistake(f"takes '{named[0]}'. {error}") from None
            raise

    def initialize(self) -> None:
        """Turn `contrast` into a function."""
        super().initialize()
        with logged_errors(self.log):
            self._formula = _formula_of(self.contrast, self.contrast_record)

    def initialize_with_provider(self, provider: Provider) -> None:
        """Try the contrast across the prior, so that a mistake shows before the run starts."""
        super().initialize_with_provider(provider)
        points = list(_trial_points(provider.model))
        if not self._formula.parameters.keys() <= points[0].keys():
            return  # another theory provides one, so the first call must tell
        with logged_errors(self.log):
            reasons = [self._try(point) for point in points]
            if all(reasons):
                raise self._formula.failure(points[0], self._always_rejected(points[0], reasons[0]))
        self._warn_of_a_tail([x for x, why in zip(points, reasons, strict=True) if why is None])

    def _warn_of_a_tail(self, points: list[dict[str, float]]) -> None:
        r = np.array([flrw(z_max=self.z_max).r_reach])
        left = max((contrast_at(self._formula.at(x), r).item() for x in points), key=abs)
        if abs(left) > _LEFT_AT_Z_MAX:
            self._warn_once(
                f"The prior allows a contrast of {left:.2g} at z_max, about {r[0]:.0f} Mpc out. "
                "The CMB, BAO, kSZ and 'contrast_at' take the shell there as the exterior. If you "
                "use them, raise 'z_max' or narrow the prior."
            )

    def _try(self, params: Mapping[str, float]) -> Reason | None:
        try:
            resolve(self._formula.at(params), QUICK_TOLERANCE)
        except Rejection as rejection:
            return rejection.reason
        except InputError as error:
            raise self._formula.failure(params, error) from None
        return None

    def _always_rejected(self, params: Mapping[str, float], reason: Any) -> str:
        r = np.append(0, np.geomspace(0.01, FARTHEST, 2000))
        values = contrast_at(self._formula.at(params), r)
        bad = np.flatnonzero(~np.isfinite(values) | (values <= -1))
        where = f"It is {values[bad[0]]:.3g} at r = {r[bad[0]]:.4g} Mpc. " if len(bad) else ""
        remedy = "keep it above -1" if reason is Reason.negative_density else reason.remedy
        return f"{where}Every point that was tried is rejected, this as {reason.name}: {remedy}."

    def solve(self, **params: float) -> Spacetime:
        """The spacetime for the exterior and the parameters of `contrast`."""
        H0, omegam = (positive(name, params[name]) for name in ("H0_out", "omegam_out"))
        contrast = self._formula.at(params)
        try:
            return density_profile(
                contrast, H0, omegam, params["omegak_out"], self.z_max, QUICK_TOLERANCE
            )
        except InputError as error:
            raise self._formula.failure(params, error) from None


def _formula_of(contrast: Any, record: Mapping[str, Any] | None) -> Formula:
    if record is None:
        return Formula(contrast)
    formula = Formula(interpolated(record["r"], record["contrast"]))
    formula.text = f"in {record['source']}"
    return formula


def _record_of(contrast: Any, record: dict[str, Any] | None) -> dict[str, Any] | None:
    """The rows that came with the options, or else those of the file that `contrast` names."""
    if contrast is True:  # which is how Cobaya writes any Python object in YAML
        if record:
            return record
        raise InputError(
            "'contrast' was a Python function, which YAML cannot hold. Start from the script that "
            "defined it, or from the run's prefix, with ROOT.updated.dill_pickle in place."
        )
    if record:
        if record["source"] != str(contrast):
            raise InputError(f"'contrast' differs from that of 'contrast_record'. {EDIT_THE_INPUT}")
        return record
    if is_formula(contrast):
        return None
    usage = f"Set 'contrast' to a function such as {EXAMPLE}, or to a table of r and contrast."
    if not isinstance(contrast, str | os.PathLike):
        raise InputError(f"'contrast' is {contrast!r}. {usage}")
    try:
        locate(contrast)
    except InputError as error:
        if re.search(r"[*(:]", str(contrast)):
            raise InputError(f"{contrast!r} is neither a lambda nor a file. {usage}") from None
        raise InputError(
            f"{error} A run that has read it has the rows: resume that by its 'output' prefix."
        ) from None
    r, values = read_contrast(contrast)
    return {"source": str(contrast), "r": r.tolist(), "contrast": values.tolist()}


def _trial_points(model: Model) -> Iterator[dict[str, float]]:
    """The inputs at the prior's median, and at points that spread over its central 99.8%."""
    rng, pdfs = np.random.default_rng(0), model.prior.pdf
    levels = np.linspace(0.001, 0.999, _N_TRIALS)
    columns = [pdf.ppf(np.append(0.5, rng.permutation(levels))) for pdf in pdfs]
    for values in np.reshape(columns, (len(pdfs), _N_TRIALS + 1)).T:
        yield dict(model.parameterization.to_input(values.tolist()))
