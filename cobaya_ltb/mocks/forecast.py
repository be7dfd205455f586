"""A mock copy of an input: its files, and the input that reads them. See docs/forecasts.md."""

import math
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, choice, positive
from ..geometry import Spacetime
from ..interface.component import declares
from ..interface.data_points import DataPoints
from ..likelihoods import Dipole
from ..likelihoods.mock_file import write_copy
from ..likelihoods.sky import OnTheSky, has_directions
from ..probes.cmb import sound_horizon
from ..runs.inputs import updated_input
from ..runs.rebuilding import build_components, reason_of
from ..theory import SpacetimeTheory
from ..theory.observer import CENTRE
from .copies import at_truth, mock_values, model_to_copy, nothing_to_copy
from .inputs import Info, as_text, users_input, without_parameters
from .surveys import Survey

INPUT = "forecast.yaml"
# True values of nuisance parameters whose priors are flat. With that kSZ factor, LCDM's own flows
# make less power than is measured.
USUAL = {"rdrag": 147.0, "ombh2": 0.02223, "ksz_factor": 0.3}
_OF_THE_WRAPPER = ("type", "speed", "aliases")


class MockTruth(NamedTuple):
    """What a forecast takes to be true.

    Attributes
    ----------
    spacetime
        Gives it, out to the redshift that is asked for.
    origin
        The words by which `truth_of` knows it.
    files
        What must be kept for that, by file name.
    parameters
        The values of a best fit, if it is one.
    settings
        Values that the user has given to nuisance parameters.
    """

    spacetime: Callable[[float], Spacetime]
    origin: str
    files: Mapping[str, bytes]
    parameters: Mapping[str, float]
    settings: Mapping[str, float]


class Forecast:
    """A mock copy of an input's data, with any further surveys.

    Parameters
    ----------
    source
        An input file, or the prefix of a run.
    surveys
        Those to add.
    packages_path
        Where Cobaya's data are, if the input does not say.

    Attributes
    ----------
    nuisance
        The sampled parameters that no spacetime depends on, to which a `MockTruth` may give values.
        The centre's place is among them.
    """

    def __init__(
        self, source: str, surveys: Sequence[Survey] = (), packages_path: str | None = None
    ) -> None:
        self.source, self.surveys, self.info = source, surveys, users_input(source)
        if packages_path is not None:
            self.info["packages_path"] = str(Path(packages_path).resolve())
        self._remarks: list[str] = []
        self._model = model_to_copy(self.info)
        if (reach := max((x.z_max for x in surveys), default=0)) > self._model.theory.z_max:
            for name, *_ in build_components(self.info["theory"], "theory", SpacetimeTheory):
                self.info["theory"][name]["z_max"] = reach
                self._remarks.append(f"z_max is raised to {reach:g}, which a survey reaches.")
            self._model = model_to_copy(self.info)
        self._z_max = max(reach, self._model.theory.z_max)
        # Those that nothing takes, such as w without its Boltzmann code, cannot shape the truth.
        idle = set(self._model.model.likelihood["one"].input_params)
        self.nuisance = [name for name in self._model.nuisance if name not in idle]
        self.nuisance += [
            x for x in CENTRE if self._model.theory.off_centre and x in self._model.pdfs
        ]

    @property
    def can_locate_centre(self) -> bool:
        """Whether the theory is off the centre, and some of the data have directions."""
        likelihoods = self._model.model.likelihood.values()
        return self._model.theory.off_centre and any(map(has_directions, likelihoods))

    def write(
        self,
        folder: Path,
        truth: MockTruth,
        factors: Mapping[str, float],
        seed: int | None,
        force: bool = False,
    ) -> list[str]:
        """Write the mock data and their input, and return the lines that say what was done.

        Parameters
        ----------
        folder
            Where to write. Nothing is written unless all is well.
        truth
            What the data measure.
        factors
            On the errors, by the likelihood's name or its last part; under "" for all the others.
        seed
            Of the noise; None for none.
        force
            Whether to overwrite files.
        """
        folder = folder.resolve()
        with tempfile.TemporaryDirectory() as scratch:
            info, notes = self._copy(Path(scratch), truth, self._by_name(factors), seed)
            for options in info["likelihood"].values():
                for key in ("mock_file", "data_file"):
                    if str(options.get(key)).startswith(scratch):
                        options[key] = str(folder / Path(options[key]).name)
            info["output"] = str(folder / "chains" / "forecast")
            files = {**truth.files, INPUT: as_text(info, notes).encode()}
            for name, content in files.items():
                Path(scratch, name).write_bytes(content)
            taken = [x for path in Path(scratch).iterdir() if (x := folder / path.name).exists()]
            if taken and not force:
                raise InputError(
                    f"{min(taken)} exists. Choose another folder, or overwrite with --force."
                )
            folder.mkdir(parents=True, exist_ok=True)
            for path in Path(scratch).iterdir():
                shutil.copyfile(path, folder / path.name)
        return notes

    def _by_name(self, factors: Mapping[str, float]) -> dict[str, float]:
        names, left_out = self._model.names, self._model.lost
        found = dict.fromkeys(names, positive("--scale-errors", factors.get("", 1.0)))
        for key, factor in ((key, x) for key, x in factors.items() if key):
            matches = [name for name in (*names, *left_out) if name.endswith(f".{key}")]
            name = matches[0] if len(matches) == 1 and key not in names else key
            if name in left_out:
                raise InputError(f"{name} cannot be copied, or scaled: {left_out[name]}")
            found[choice("--scale-errors", name, names)] = positive("--scale-errors", factor)
        return found

    def _true_values(self, truth: MockTruth) -> dict[str, float]:
        """Of the nuisance parameters. A prior that is not flat is data, so it must be right."""
        pdfs, values = self._model.pdfs, {}
        for name in self.nuisance:
            if pdfs[name].dist.name != "uniform":
                values[name] = float(pdfs[name].median())
            elif name in USUAL and pdfs[name].pdf(USUAL[name]) > 0:
                values[name] = USUAL[name]
            else:
                values[name] = self._model.start[name]
            values[name] = truth.settings.get(name, truth.parameters.get(name, values[name]))
            if not math.isfinite(pdfs[name].logpdf(values[name])):
                raise InputError(f"{name} = {values[name]:g} is outside its prior. Change either.")
        return values

    def _copy(
        self, folder: Path, truth: MockTruth, factors: Mapping[str, float], seed: int | None
    ) -> tuple[Info, list[str]]:
        model, spacetime = self._model, truth.spacetime(self._z_max)
        nuisance = self._true_values(truth)
        values = {**truth.parameters, **nuisance}
        true = at_truth(model, spacetime, values)
        said = ", ".join(f"{name} = {x:.7g}" for name, x in nuisance.items())
        notes = [f"A mock copy of {self.source}. {truth.origin}"]
        notes += [f"The truth has {said}."] if said else []
        likelihoods, expected, left_out = {}, {}, dict(model.lost)
        every = model.model.likelihood
        # Data with flows are drawn given the mock's dipole, so that comes first.
        for name in sorted(model.names, key=lambda x: not isinstance(every[x], Dipole)):
            try:
                points, factor, rng = self._points(name, truth), factors[name], _stream(seed, name)
                has_flows = isinstance(each := every[name], Dipole | OnTheSky)
                own = each.draw_mock(factor, rng) if has_flows else None
                mock, sigma = own or (mock_values(points, factor, rng), factor * points.sigma)
            except Exception as error:  # users' code
                left_out[name] = reason_of(error)
                continue
            path = _new_file(folder, name)
            header = f"Mock data in {points.unit or 'the units of the likelihood'}. {truth.origin}"
            write_copy(path, header, points.z, mock, sigma)
            likelihoods[name] = self._entry(name) | {"mock_file": str(path)}
            notes.append(_in_words(name, points, mock, 1 if isinstance(each, Dipole) else factor))
            if not (points.is_upper_limit or own):
                residuals = points.whiten(points.prediction - mock) / factor
                expected[name] = float(residuals @ residuals)
        if not likelihoods:
            raise nothing_to_copy(left_out)

        rdrag = true.get("rdrag", truth.settings.get("rdrag", USUAL["rdrag"]))
        if "ombh2" in true:
            rdrag = sound_horizon(spacetime.up_to(model.theory.z_max), true["ombh2"])
        for survey in self.surveys:
            name = _new_name(f"survey_{survey.quantity}", [*self.info["likelihood"], *likelihoods])
            data = survey.observe(spacetime, rdrag, _stream(seed, name))
            likelihoods[name] = survey.write(folder / f"{name}.txt", truth.origin, data)
            notes.append(f"{name}: {_count(data.z)}, with {survey.errors_in_words()}.")

        info = self._checked(likelihoods, spacetime, {"rdrag": rdrag} | values, expected)
        notes += [f"{name} is left out: {why}" for name, why in left_out.items()]
        return info, notes + self._remarks + self._real_data_in_priors()

    def _points(self, name: str, truth: MockTruth) -> DataPoints:
        model, likelihood = self._model, self._model.model.likelihood[name]
        unknown = set(model.start) - {*self.nuisance, *truth.parameters, "omlh2"}
        for param in sorted(unknown.intersection(likelihood.input_params)):
            raise InputError(f"it depends on {param}, which this truth does not have.")
        if (points := model.points(name)) is None:
            raise InputError(model.undrawn[name])
        if points.is_upper_limit and not _reads_mock_file(likelihood):
            raise InputError("it is an upper limit of unknown shape.")
        return points

    def _entry(self, name: str) -> Info:
        """Our likelihoods keep their speed by reading a mock themselves. `Mock` wraps others."""
        options = self.info["likelihood"][name]
        if _reads_mock_file(self._model.model.likelihood[name]):
            return dict(options)
        updated = self._model.info["likelihood"][name]
        outer = {key: updated[key] for key in _OF_THE_WRAPPER if updated.get(key)}
        outer |= {key: x for key, x in options.items() if key in ("input_params", "output_params")}
        inner = {"class": name} | {key: x for key, x in options.items() if key not in outer}
        return {"class": "cobaya_ltb.Mock", "original": inner} | outer

    def _checked(
        self,
        likelihoods: Info,
        truth: Spacetime,
        values: Mapping[str, float],
        expected: Mapping[str, float],
    ) -> Info:
        """The new input, once it is seen to run, and to give the `expected` chi2 at the truth."""
        lost = [
            param
            for name, options in updated_input(self.info)["likelihood"].items()
            if name not in likelihoods
            for param in [*(options.get("output_params") or ()), f"chi2__{name}"]
        ]
        info = without_parameters(self.info | {"likelihood": likelihoods}, (), lost)
        model = model_to_copy(info)
        for name, why in model.lost.items():
            raise InputError(f"The forecast cannot have {name}: {why}")
        found = at_truth(model, truth, values)
        for name, chi2 in expected.items():
            if not math.isclose(found[f"chi2__{name}"], chi2, rel_tol=1e-3, abs_tol=0.05):
                raise InputError(
                    f"The copy of {name} does not fit its own truth, so it may still use real "
                    "data. Have it take its values from self.data alone, or remove it."
                )
        if model.theory.get_name() in info.get("theory", ()):  # others may have served what is gone
            info["theory"] = {x: y for x, y in info["theory"].items() if x in model.model.theory}
            idle = set(model.model.likelihood["one"].input_params)
            return without_parameters(info, idle - set(model.theory.input_params), ())
        return info

    def _real_data_in_priors(self) -> list[str]:
        notes = [f"The prior '{name}' is kept as it is." for name in self.info.get("prior") or ()]
        if getattr(self._model.theory, "function_prior", None) == "paper":
            notes.append("The paper's prior is kept, with the H_data that it is fitted to.")
        return notes


def _reads_mock_file(likelihood: object) -> bool:
    return declares(likelihood, "_points_give_logp", "logp", "data_points")


def _stream(seed: int | None, name: str) -> np.random.Generator | None:
    """A likelihood's noise does not depend on which others there are."""
    return None if seed is None else np.random.default_rng([seed, *name.encode()])


def _new_name(stem: str, taken: Sequence[str]) -> str:
    names = (stem, *(f"{stem}_{i}" for i in range(2, len(taken) + 2)))
    return next(name for name in names if name.lower() not in map(str.lower, taken))


def _new_file(folder: Path, likelihood: str) -> Path:
    stem = re.sub(r"[^\w.-]", "_", likelihood.removeprefix("cobaya_ltb."))
    return folder / f"{_new_name(f'{stem}.mock', [x.stem for x in folder.iterdir()])}.txt"


def _count(values: np.ndarray) -> str:
    return f"{len(values)} point{'s' * (len(values) > 1)}"


def _in_words(name: str, points: DataPoints, mock: np.ndarray, factor: float) -> str:
    scaled = "" if factor == 1 else f", with errors times {factor:g}"
    if not points.is_upper_limit:
        return f"{name}: {_count(mock)}{scaled}."
    return (
        f"{name}: an upper limit of {mock[0]:.3g} +- {factor * points.sigma[0]:.3g}. Before "
        f"any noise, it is the larger of today's {points.value[0]:.3g} and the truth's "
        f"{points.prediction[0]:.3g}."
    )
