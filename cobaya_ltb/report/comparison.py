"""Runs side by side, with a Bayes factor wherever one has a meaning."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..analysis.chain import Chain, load_chain
from ..analysis.parameters import triangle_parameters
from ..analysis.ranking import Ranking
from ..errors import InputError
from .comparison_tables import as_latex, as_text

Run = str | os.PathLike[str] | Chain


class Comparison(Ranking):
    """Runs side by side, as `compare` returns them.

    Parameters
    ----------
    chains
        The runs, by name.
    packages_path
        Where Cobaya's data are, if not where the runs had them.
    reference
        The name of the run with which to compare the others; by default the best on their data.

    Attributes
    ----------
    entries
        A row for each run.
    """

    def text(self) -> str:
        """The table of best chi2, ln Z and ln B, that of each likelihood's chi2, and the notes."""
        return as_text(self.entries)

    def latex(self) -> str:
        """The same tables, each as a LaTeX `tabular` that needs no package."""
        return as_latex(self.entries)

    def write(
        self,
        output: str | os.PathLike[str],
        n_samples: int = 2000,
        params: Sequence[str] | None = None,
        workers: int = 1,
    ) -> Path:
        """Write the figures and both tables, as `cobaya-ltb compare` does.

        Parameters
        ----------
        output
            The folder to write into.
        n_samples
            The most spacetimes of each run to rebuild for the bands.
        params
            The parameters of the triangle plot; by default six that the runs share.
        workers
            Has no effect: the figures are made in one process.

        Returns
        -------
        The folder.
        """
        from .comparison_figures import comparison_figures  # Matplotlib is slow to import
        from .drawing import save_all

        names, folder = triangle_parameters(list(self.chains.values()), params), Path(output)
        overlay = self.overlay(n_samples)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "comparison.txt").write_text(self.text(), encoding="utf-8")
        (folder / "comparison.tex").write_text(self.latex(), encoding="utf-8")
        save_all(comparison_figures(self.chains, overlay, names, self.residuals()), folder)
        return folder


def compare(
    runs: Sequence[Run] | Mapping[str, Run],
    names: Sequence[str] | None = None,
    burn_in: float | None = None,
    packages_path: str | os.PathLike[str] | None = None,
    reference: Run | None = None,
) -> Comparison:
    """Set runs side by side, with a Bayes factor wherever they are on the same data.

    Parameters
    ----------
    runs
        Two or more, each an `output` prefix or a `Chain`. A mapping also gives them names.
        Any of Cobaya's chains will do: from `PCN`, `mcmc` or PolyChord, and with any theory.
    names
        Any text for each run; by default the ends of their prefixes.
    burn_in
        The fraction of each chain to drop, as in `load_chain`.
    packages_path
        Where Cobaya's data are, if not where the runs had them.
    reference
        The run against which to give the differences of chi2, ln B and the residuals, by its name
        or as it stands in `runs`. By default it is the run of highest evidence on the same data.
    """
    if isinstance(runs, Mapping):
        return compare(list(runs.values()), names or list(runs), burn_in, packages_path, reference)
    if isinstance(runs, str | os.PathLike | Chain) or len(runs) < 2:
        raise InputError("Give two runs or more, as in compare(['chains/a', 'chains/b']).")
    shown = [" ".join(str(name).split()) for name in names or _names_of(runs)]
    if len(shown) != len(runs) or len(set(shown) - {""}) != len(runs):
        raise InputError(
            f"Give {len(runs)} different runs, and if any are named, a different name for each."
        )
    chains = [run if isinstance(run, Chain) else load_chain(run, burn_in) for run in runs]
    as_given = {str(run): name for run, name in zip(runs, shown, strict=True)}
    chosen = str(reference) if reference in shown else as_given.get(str(reference), str(reference))
    by_name = dict(zip(shown, chains, strict=True))
    return Comparison(by_name, packages_path, None if reference is None else chosen)


def _names_of(runs: Sequence[Run]) -> list[str]:
    """The ends of the prefixes, with as many folders as tell them apart."""
    parts = [
        (f"run {i}",) if isinstance(run, Chain) else Path(run).absolute().parts
        for i, run in enumerate(runs, 1)
    ]
    for count in range(1, max(map(len, parts)) + 1):
        if len(set(names := ["/".join(each[-count:]) for each in parts])) == len(names):
            break
    return names
