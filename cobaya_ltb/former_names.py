"""What has moved stays importable under the name that an earlier release gave it."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "analysis.comparison": "report.comparison",
    "analysis.comparison_figures": "report.comparison_figures",
    "analysis.comparison_tables": "report.comparison_tables",
    "analysis.data_sets": "interface.stock_likelihoods",
    "analysis.drawing": "report.drawing",
    "analysis.figures": "report.geometry_figures",
    "analysis.known_models": "mocks.known_models",
    "analysis.least_squares": "fitting.least_squares",
    "analysis.lumpiness": "analysis.contrast",
    "analysis.misfit": "fitting.smoothing",
    "analysis.nested": "runs.nested",
    "analysis.null_model": "runs.null_model",
    "analysis.rebuilding": "runs.rebuilding",
    "analysis.run_model": "runs.model",
    "analysis.mock": "mocks.observations",
    "analysis.observed": "analysis.confrontation",
    "analysis.probe_figures": "report.contrast_figure",
    "analysis.report": "report.run_report",
    "analysis.residual_figure": "report.residual_figure",
    "analysis.results": "analysis.views",
    "analysis.summary": "report.summary",
    "analysis.triangle": "report.triangle",
    "component": "interface.component",
    "data_points": "interface.data_points",
    "derived_inputs": "interface.derived_inputs",
    "geometry.distances": "geometry.observables",
    "geometry.tables": "geometry.splines",
    "hooks": "interface.protocols",
    "likelihoods.columns": "tables.columns",
    "likelihoods.measurements": "tables.measurements",
    "likelihoods.tables": "tables.reader",
    "likelihoods.text": "tables.text",
    "mcmc.gauss_newton": "fitting.mode",
    "mcmc.guide": "fitting.guide",
    "mcmc.laplace": "fitting.quadratic",
    "mcmc.quadratic": "fitting.quadratic",
    "model_terms": "interface.model_terms",
    "priors.lumps": "priors.cosmic_variance",
    "repeated_data": "interface.repeated_data",
    "run_files": "interface.run_files",
    "sampler.adaptation": "mcmc.adaptation",
    "sampler.convergence": "mcmc.convergence",
    "sampler.diagnostics": "mcmc.diagnostics",
    "sampler.kernel": "mcmc.kernel",
    "sampler.laplace": "fitting.quadratic",
    "sampler.reference": "mcmc.transport",
    "sampler.walker": "mcmc.walker",
    "stock_likelihoods": "interface.stock_likelihoods",
    "tables.bao": "tables.measurements",
    "tables.latex": "tables.formats",
    "tables.pairing": "tables.choice",
    "workarounds.install_options": "workarounds.hidden_theories",
}
# Within those modules, what has been renamed.
RENAMED = {
    "interface.protocols": {
        "DecidedByNumbers": "HasReducedParameters",
        "KnowsItsBang": "DeclaresBangTime",
    },
    "mcmc.convergence": {
        "Progress": "ConvergenceCheck",
        "scrutinise": "rank_diagnostics",
        "with_scrutiny": "with_rank_diagnostics",
    },
    "mcmc.kernel": {"leap_or_step": "delayed_rejection_step", "mix_below": "confined_steps"},
    "runs.model": {"RunModel": "RebuiltModel"},
    "mcmc.transport": {"Given": "LinearModel", "Local": "LinearModel"},
}
# Names that a package exported, and the package that now has them.
EXPORTS = {f"analysis.{name}": "report" for name in ("Comparison", "compare", "write_report")}

_PREFIX = f"{__package__}."


class _Forwarder(MetaPathFinder, Loader):
    """Answers the import of an old name with the new module, which is loaded only then."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        has_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if has_moved else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = import_module(_PREFIX + new)


def moved_from(package: str, name: str) -> Any:
    """What was the attribute `name` of this `package`. Raises `AttributeError` if nothing was."""
    old = f"{package}.{name}".removeprefix(_PREFIX)
    if old in EXPORTS:
        return getattr(import_module(_PREFIX + EXPORTS[old]), name)
    if old in MOVED:
        return import_module(_PREFIX + old)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def register() -> None:
    """Make the old names importable. Those of `analysis` wait, as some need Matplotlib."""
    sys.meta_path.append(_Forwarder())
    for old in MOVED:
        if not old.startswith("analysis."):
            import_module(_PREFIX + old)
    for place, names in RENAMED.items():
        module = import_module(_PREFIX + place)
        for old, new in names.items():
            setattr(module, old, getattr(module, new))
