"""The report on one run: load its chain, compute the findings, and write them."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..analysis.chain import Chain, load_chain
from ..analysis.ensemble import progress_bars, quietly
from ..analysis.findings import examine
from ..analysis.parameters import triangle_parameters
from ..geometry import Spacetime
from ..mocks.known_models import truth_of
from .copernican import full_text
from .summary import summary
from .tables import write_tables

TruthToShow = Spacetime | Callable[[float], Spacetime] | str | os.PathLike[str] | bool


def write_report(
    root: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    burn_in: float | None = None,
    n_samples: int = 2000,
    progress: bool = True,
    truth: TruthToShow = False,
    params: Sequence[str] | None = None,
    packages_path: str | os.PathLike[str] | None = None,
    workers: int = 1,
    flrw: str | os.PathLike[str] | None = None,
) -> Path:
    """Write a run's summary, figures and tables, as `cobaya-ltb report` does.

    docs/report.md says what each shows.

    Parameters
    ----------
    root
        The run's `output` prefix.
    output
        The folder to write into; by default the prefix with "_report" added.
    burn_in
        The fraction of each chain to drop, as in `load_chain`.
    n_samples
        The most spacetimes to rebuild for the bands.
    progress
        Whether to show progress bars on a terminal.
    truth
        A model to overlay: a spacetime, a function from z_max to one, the folder of a mock, or
        True for the mock that the run has read.
    params
        The parameters of the triangle plot; by default six.
    packages_path
        Where Cobaya's data are, if not where the run had them.
    workers
        Has no effect: the report is made in one process.
    flrw
        The prefix of an FLRW run on the same data, for a Bayes factor against it.

    Returns
    -------
    The folder.
    """
    from .drawing import save_all  # Matplotlib is slow to import, and only needed here
    from .figures import report_figures

    chain = load_chain(root, burn_in)
    names, model = triangle_parameters([chain], params), _spacetime_of(truth, chain)
    rival = None if flrw is None else load_chain(flrw, burn_in)

    bars = progress_bars if progress else quietly
    found = examine(chain, n_samples, model, packages_path, bars, rival)

    folder = Path(f"{os.fspath(root)}_report" if output is None else output)
    figures = report_figures(found, names)
    write_tables(folder / "tables", found)
    text = summary(os.fspath(root), found, list(figures))
    (folder / "summary.txt").write_text(text, encoding="utf-8")
    if not isinstance(found.test, str):
        (folder / "test.txt").write_text(full_text(found.test), encoding="utf-8")
    save_all(figures, folder)
    return folder


def _spacetime_of(truth: TruthToShow, chain: Chain) -> Spacetime | None:
    if isinstance(truth, Spacetime):
        return truth
    if callable(truth):
        return truth(chain.theory.z_max)
    return truth_of(chain, None if truth is True else truth) if truth else None
