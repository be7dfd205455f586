"""Figures, tables and a summary for one chain."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry import Spacetime
from ..geometry.surfaces import QUANTITIES
from .chain import load_chain
from .ensemble import Band, progress_bars, quietly
from .findings import Findings, examine
from .known_models import truth_of
from .observed import on_the_cone
from .parameters import triangle_parameters
from .results import TABULATED, View
from .summary import summary
from .workers import meanwhile


def write_report(
    root: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    burn_in: float | None = None,
    n_samples: int = 2000,
    progress: bool = True,
    truth: Spacetime | Callable[[float], Spacetime] | str | os.PathLike[str] | bool = False,
    params: Sequence[str] | None = None,
    packages_path: str | os.PathLike[str] | None = None,
    workers: int = 1,
) -> Path:
    """Write the report on the chain `root` into a folder, by default `root`_report; return it.

    `truth` is a spacetime, a function from z_max to one, a mock's folder, or True for the mock
    that the run has read. `params` are those of the triangle plot. On Linux, `workers` forks.
    """
    chain = load_chain(root, burn_in)
    names = triangle_parameters([chain], params)
    if callable(truth):
        truth = truth(chain.theory.z_max)
    elif truth and not isinstance(truth, Spacetime):
        truth = truth_of(chain, None if truth is True else truth)
    model, bars = (
        truth if isinstance(truth, Spacetime) else None,
        progress_bars if progress else quietly,
    )
    found = examine(chain, n_samples, model, packages_path, bars, workers)
    folder = Path(f"{os.fspath(root)}_report" if output is None else output)
    (folder / "tables").mkdir(parents=True, exist_ok=True)

    def write_text() -> str:
        _write_tables(folder / "tables", found)
        return summary(os.fspath(root), found, _figure_names(found, names))

    with meanwhile(write_text, workers) as text:
        from .drawing import save_all  # Matplotlib is slow to import, and only needed here

        save_all(_figures(found, names), folder, workers)
        (folder / "summary.txt").write_text(text(), encoding="utf-8")
    return folder


def _figure_names(found: Findings, params: Sequence[str]) -> list[str]:
    """With one bang the contrast is the result, and comes first."""
    one_bang = found.chain.has_one_bang
    return [
        *["contrast"] * one_bang,
        *["residuals"] * (found.data.homogeneous is not None),
        *["cone_today", "copernican_tests"],
        *["slice_t_star"] * ("slice_t_star" in found.views),
        *["beyond", *["contrast"] * (not one_bang), "probes"],
        *["triangle"] * bool(params),
    ]


def _figures(found: Findings, params: Sequence[str]) -> dict[str, Callable[[], Any]]:
    from .figures import geometry_figures
    from .probe_figures import contrast_figure, probes_figure
    from .residual_figure import residual_figure
    from .triangle import triangle

    chain, views, (fit, residuals, marks, *_) = found.chain, found.views, found.data
    data = on_the_cone(residuals, fit.spacetime) if fit else []
    drawings = geometry_figures(found.posterior, views, data, chain.theory.t_star)
    drawings["contrast"] = lambda: contrast_figure(views["contrast"], found.background)
    drawings["probes"] = lambda: probes_figure(views["cone_today"])
    drawings["triangle"] = lambda: triangle(chain, marks, params)
    if fit is not None:
        drawings["residuals"] = lambda: residual_figure(chain, residuals, fit, "truth" in marks)
    return {name: drawings[name] for name in _figure_names(found, params)}


def _write_tables(folder: Path, found: Findings) -> None:
    for name, quantities in TABULATED.items():
        for quantity in quantities if name in found.views else ():
            _write_table(folder / f"{name}_{quantity}.txt", found.views[name], quantity)
    against = f" against the mean inside {found.background}, with r in Mpc"
    _write_table(folder / "contrast.txt", found.views["contrast"], "contrast", against)
    for i, (name, data) in enumerate(found.data.residuals.items(), 1):
        z = np.full(len(data.value), np.nan) if data.z is None else data.z
        columns = zip(z, data.value, data.sigma, *data.posterior[:5], strict=True)
        lines = [
            " ".join(f"{x:14.6e}" for x in row) + f" {kind.replace(' ', '_') or data.quantity}"
            for row, kind in zip(columns, data.kinds, strict=True)
        ]
        header = f"{name}, less the best homogeneous model, in {data.unit}\n"
        header += " ".join(["z", "data", "sigma", *Band._fields[:5], "kind"])
        np.savetxt(folder / f"residuals_{i}.txt", lines, "%s", header=header, encoding="utf-8")


def _write_table(path: Path, view: View, quantity: str, remark: str = "") -> None:
    bands = {s: x for s, x in view.bands(quantity).items() if s in ("posterior", "prior")}
    names = [
        f"{'prior_' * (source == 'prior')}{field}" for source in bands for field in Band._fields
    ]
    table = np.ma.column_stack([view.x, *(row for band in bands.values() for row in band)])
    unit = QUANTITIES[quantity].unit if quantity in QUANTITIES else ""
    header = f"{quantity} in {unit}" if unit else quantity
    header += remark + "; coverage is the share of the samples that reach the point\n"
    reached = ~np.ma.getmaskarray(table).any(axis=1)
    np.savetxt(path, table[reached], fmt="%14.6e", header=header + " ".join([view.axis, *names]))
