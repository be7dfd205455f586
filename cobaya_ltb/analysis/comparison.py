"""Runs side by side, with a Bayes factor wherever one has a meaning."""

import math
import os
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from ..errors import InputError
from .chain import Chain, load_chain
from .comparison_tables import Entry, Estimate, as_latex, as_text
from .parameters import triangle_parameters
from .run_model import RunModel
from .same_data import difference
from .summary import is_trusted

Run = str | os.PathLike[str] | Chain


class Comparison:
    """`entries` has a row for each run. Its Bayes factor is against the best run on its data."""

    def __init__(
        self, chains: Mapping[str, Chain], packages_path: str | os.PathLike[str] | None = None
    ) -> None:
        self.chains = dict(chains)
        self._model = cache(lambda name: RunModel(self.chains[name], packages_path))
        self._obstacle = cache(self._find_obstacle)
        self.entries = [self._entry(name) for name in self.chains]

    def _flaw(self, name: str) -> str | None:
        evidence = self.chains[name].evidence
        if evidence.logZ is None:
            return f"{name} has no ln Z: {evidence.doubt}"
        if not evidence.surviving_share:
            return f"no draw from the prior of {name} survived, so it cannot be normalised"
        for likelihood, why in self._model(name).lost.items():
            return f"the data of {likelihood} in {name} cannot be confirmed: {why.rstrip('.')}"
        return None

    def _find_obstacle(self, name: str, other: str) -> str | None:
        if flaw := self._flaw(name) or self._flaw(other):
            return flaw
        found = difference(self._model(name), self._model(other))
        return found and f"{name} and {other} are not on the same data: {found}"

    def _normalised(self, name: str) -> Estimate:
        """ln Z over the spacetimes that the model allows."""
        log_Z, error, share, share_error = map(float, self.chains[name].evidence[:4])  # type: ignore[arg-type]
        return Estimate(log_Z - math.log(share), math.hypot(error, share_error / share))

    def bayes_factor(self, name: str, against: str) -> Estimate:
        """ln B, positive if the data favour the first. Raises `InputError` if there is none."""
        for each in {name, against} - self.chains.keys():
            raise InputError(f"There is no run {each!r}. Choose from: {', '.join(self.chains)}.")
        if obstacle := self._obstacle(name, against):
            raise InputError(f"There is no Bayes factor, since {obstacle}.")
        first, second = self._normalised(name), self._normalised(against)
        error = math.hypot(first.error, second.error) * (name != against)
        return Estimate(first.value - second.value, error)

    def _entry(self, name: str) -> Entry:
        chain, others = self.chains[name], [other for other in self.chains if other != name]
        log_Z, error, share, share_error = chain.evidence[:4]
        entry = Entry(
            name,
            chain.best["chi2"],
            None if log_Z is None else Estimate(log_Z, error or 0),
            None if share is None else Estimate(share, share_error or 0),
            is_trusted(chain.convergence()),
        )
        if not (peers := [other for other in others if not self._obstacle(name, other)]):
            nearest = min(others, key=lambda other: bool(self._flaw(other)))
            return entry._replace(why_not=self._obstacle(name, nearest))
        group = [each for each in self.chains if each == name or each in peers]
        best = max(group, key=lambda each: self._normalised(each).value)
        return entry._replace(log_B=self.bayes_factor(name, best), against=best)

    def text(self) -> str:
        return as_text(self.entries)

    def latex(self) -> str:
        return as_latex(self.entries)

    def write(
        self,
        output: str | os.PathLike[str],
        n_samples: int = 2000,
        params: Sequence[str] | None = None,
        workers: int = 1,
    ) -> Path:
        """Write the figures and both tables into a folder, and return it."""
        from .comparison_figures import comparison_figures  # Matplotlib is slow to import
        from .drawing import save_all

        names, folder = triangle_parameters(list(self.chains.values()), params), Path(output)
        posteriors = {name: chain.posterior(n_samples) for name, chain in self.chains.items()}
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "comparison.txt").write_text(self.text(), encoding="utf-8")
        (folder / "comparison.tex").write_text(self.latex(), encoding="utf-8")
        save_all(comparison_figures(self.chains, posteriors, names), folder, workers)
        return folder


def compare(
    runs: Sequence[Run] | Mapping[str, Run],
    names: Sequence[str] | None = None,
    burn_in: float | None = None,
    packages_path: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Each run is an output prefix or a `Chain`. A mapping gives them names, as `names` does."""
    if isinstance(runs, Mapping):
        return compare(list(runs.values()), names or list(runs), burn_in, packages_path)
    if isinstance(runs, str | os.PathLike | Chain) or len(runs) < 2:
        raise InputError("Give two runs or more, as in compare(['chains/a', 'chains/b']).")
    shown = [" ".join(str(name).split()) for name in names or _names_of(runs)]
    if len(shown) != len(runs) or len(set(shown) - {""}) != len(runs):
        raise InputError(
            f"Give {len(runs)} different runs, and if any are named, a different name for each."
        )
    chains = [run if isinstance(run, Chain) else load_chain(run, burn_in) for run in runs]
    return Comparison(dict(zip(shown, chains, strict=True)), packages_path)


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
