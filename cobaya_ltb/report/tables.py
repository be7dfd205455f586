"""The numbers behind a report's figures, as text files."""

from pathlib import Path

import numpy as np

from ..analysis.ensemble import Band
from ..analysis.findings import Findings
from ..analysis.residuals import BinnedResiduals
from ..analysis.views import TABULATED, View
from ..geometry.surfaces import QUANTITIES


def write_tables(folder: Path, found: Findings) -> None:
    """Write one file into the `folder` for each band and each data set of these findings."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, quantities in TABULATED.items():
        for quantity in quantities if name in found.views else ():
            view = found.views[name]
            remark = _against(f"{view.x[-1]:.0f} Mpc") if quantity == "contrast" else ""
            _write_bands(folder / f"{name}_{quantity}.txt", view, quantity, remark)
    contrast, remark = found.views["contrast"], _against(str(found.background))
    _write_bands(folder / "contrast.txt", contrast, "contrast", remark)
    for i, (name, residuals) in enumerate(found.data.residuals.items(), 1):
        _write_residuals(folder / f"residuals_{i}.txt", name, residuals)


def _against(background: str) -> str:
    return f" against the mean inside {background}, with r in Mpc"


def _write_bands(path: Path, view: View, quantity: str, remark: str) -> None:
    bands, names, columns = view.bands(quantity), [view.axis], [view.x]
    for source, prefix in (("posterior", ""), ("prior", "prior_")):
        if source in bands:
            names += [prefix + field for field in Band._fields]
            columns += bands[source]
    table = np.ma.column_stack(columns)
    unit = QUANTITIES[quantity].unit if quantity in QUANTITIES else ""
    header = f"{quantity} in {unit}" if unit else quantity
    header += remark + "; coverage is the share of the samples that reach the point\n"
    reached = ~np.ma.getmaskarray(table).any(axis=1)
    np.savetxt(path, table[reached], fmt="%14.6e", header=header + " ".join(names))


def _write_residuals(path: Path, name: str, data: BinnedResiduals) -> None:
    z = np.full(len(data.value), np.nan) if data.z is None else data.z
    assert data.posterior is not None
    rows = np.column_stack([z, data.value, data.sigma, *data.posterior[:5]])
    lines = [
        " ".join([*(f"{x:14.6e}" for x in row), "_".join((kind or data.points.quantity).split())])
        for row, kind in zip(rows, data.kinds, strict=True)
    ]
    header = f"{name}, less the best homogeneous model, in {data.unit}\n"
    if data.points.is_upper_limit:
        header += "The data are an upper limit: any lower prediction is allowed.\n"
    header += " ".join(["z", "data", "sigma", *Band._fields[:5], "kind"])
    np.savetxt(path, lines, "%s", header=header, encoding="utf-8")
