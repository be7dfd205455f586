"""Figures, tables and a summary for one chain."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..geometry.surfaces import QUANTITIES
from .chain import Chain, load_chain
from .ensemble import Band, Ensemble, quietly
from .observed import observed_data
from .results import View, evaluate_views
from .verdict import Verdict, judge

_TABLES = {
    "cone_today": ("D", "H", "rho", "H_perp", "drift", "T1", "T2"),
    "cone_t_star": ("z", "D", "H", "rho", "T1", "T2"),
    "slice_t_star": ("r", "X", "R", "rho"),
    "slice_today": ("rho", "contrast", "t_bang"),
}


def _bar(items: Sequence[Any], task: str) -> Any:
    return tqdm(items, desc=f"{task:<9}", leave=False) if len(items) > 1 else items


def write_report(
    root: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    burn_in: float | None = None,
    n_samples: int = 2000,
    progress: bool = True,
) -> Path:
    """Write the report on the chain `root` into a folder, by default `root`_report; return it."""
    import matplotlib.pyplot as plt  # slow to import, and only needed here

    from .drawing import STYLE
    from .figures import all_figures, physical_parameters

    bar = _bar if progress else quietly
    chain = load_chain(root, burn_in)
    posterior = chain.posterior(n_samples, bar)
    prior = chain.prior(max(n_samples // 2, 20), bar)
    views = evaluate_views(posterior, prior, chain.theory.t_star)
    data, notes = observed_data(chain, posterior)
    folder = Path(f"{os.fspath(root)}_report" if output is None else output)
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name, view in views.items():
        for quantity in _TABLES[name]:
            _write_table(folder / "tables" / f"{name}_{quantity}.txt", view, quantity)
    lines = [f"Chain: {os.fspath(root)}", *_convergence(chain, posterior), ""]
    lines += [*_constraints(chain, physical_parameters(chain), views), ""]
    lines += [*_verdict(judge(posterior, prior), len(posterior.spacetimes)), ""]
    lines += [f"Note: {note}" for note in notes + _coverage_notes(views)]
    (folder / "summary.txt").write_text("\n".join(lines).rstrip() + "\n", encoding="utf-8")
    logging.getLogger("fontTools").setLevel(logging.WARNING)
    with plt.rc_context(STYLE):
        figures = all_figures(chain, posterior, views, data)
        for name, figure in tqdm(
            figures, desc="figures  ", total=3 + len(views) // 2, disable=not progress
        ):
            # GetDist lets labels overhang its figure; ours are laid out once, for both formats.
            box = "tight" if name == "triangle" else None
            figure.savefig(folder / f"{name}.png", dpi=200, bbox_inches=box)
            figure.set_layout_engine("none")
            figure.savefig(folder / f"{name}.pdf", dpi=300, bbox_inches=box)
            plt.close(figure)
    return folder


def _write_table(path: Path, view: View, quantity: str) -> None:
    bands = {
        source: view.samples[source][quantity].band()
        for source in ("posterior", "prior")
        if source in view.samples
    }
    names = [
        f"{'prior_' * (source == 'prior')}{field}" for source in bands for field in Band._fields
    ]
    table = np.ma.column_stack([view.x, *(row for band in bands.values() for row in band)])
    unit = QUANTITIES[quantity].unit if quantity in QUANTITIES else ""
    header = f"{quantity} in {unit}" if unit else quantity
    header += "; coverage is the share of the samples that reach the point\n"
    reached = ~np.ma.getmaskarray(table).any(axis=1)
    np.savetxt(path, table[reached], fmt="%14.6e", header=header + " ".join([view.axis, *names]))


def _convergence(chain: Chain, posterior: Ensemble) -> list[str]:
    state = chain.convergence()
    lines = [
        f"{len(chain.rows)} rows in {len(chain.parts)} chain(s), "
        f"after dropping {chain.burn_in:.0%} as burn-in.",
        f"Split R-1 = {state.Rminus1:.4f}; {state.ess:.0f} effective samples "
        f"in the worst parameter, {state.worst}.",
        f"{len(posterior.spacetimes)} spacetimes were rebuilt; all reproduce their stored columns.",
    ]
    if not (state.Rminus1 < 0.1 and state.ess > 200):
        lines.append("WARNING: the chain has not converged. Do not quote these numbers.")
    return lines


def _constraints(chain: Chain, names: list[str], views: dict[str, View]) -> list[str]:
    rows = {name: chain[name].band() for name in names}
    for view, ends in (("cone_t_star", ("z_max", "v_max")), ("slice_t_star", ("r_max",))):
        for end in ends if view in views else ():
            rows[f"{end}(t_star)"] = views[view].samples["posterior"][end].band()
    lines = [f"{'':<16}{'median':>10}   {'68%':^22} {'95%':^22}".rstrip()]
    for name, band in rows.items():
        low95, low68, median, high68, high95 = (f"{value:9.4g}" for value in band[:5])
        lines.append(f"{name:<16} {median}   [{low68}, {high68}] [{low95}, {high95}]")
    return [*lines, "H is in km/s/Mpc, times in Gyr and lengths in Mpc."]


def _verdict(verdict: Verdict, n_samples: int) -> list[str]:
    lines = ["Copernican tests over the whole of today's cone (a small p disfavours homogeneity):"]
    for name, (p, narrowing) in (("T1", verdict.T1), ("T2", verdict.T2)):
        shown = f"p = {p:.3f}" if p else f"p < {1 / n_samples:.1g}"
        lines.append(f"  {name} = 0: {shown}; the prior's band is {narrowing:.2f} times as wide.")
    lines.append(
        f"Today's density contrast, against the mean inside {verdict.outer_radius:.0f} Mpc (95%):"
    )
    for radius, (low, high) in verdict.contrast.items():
        before = "[{:+.2f}, {:+.2f}]".format(*verdict.prior_contrast[radius])
        lines.append(
            f"  inside {radius:4.0f} Mpc: [{low:+.2f}, {high:+.2f}]; the prior gives {before}."
        )
    return lines


def _coverage_notes(views: dict[str, View]) -> list[str]:
    least = {
        name: view.samples["posterior"]["rho"].band().coverage.min() for name, view in views.items()
    }
    return [
        f"{1 - share:.1%} of the posterior is singular or out of reach on part of {name}."
        for name, share in least.items()
        if share < 0.9995
    ]
