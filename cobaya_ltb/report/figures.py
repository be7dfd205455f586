"""Which figures a report has, and in what order."""

from collections.abc import Sequence
from functools import partial

from ..analysis.findings import Findings
from .answers import fits_worse
from .contrast_figure import best_profile_figure, contrast_figure
from .drawing import Drawings
from .geometry_figures import geometry_figures, probes_figure
from .residual_figure import residual_figure
from .sky.figures import centre_figure, residual_maps
from .triangle import triangle


def report_figures(found: Findings, params: Sequence[str]) -> Drawings:
    """What draws each figure of these findings, by name. `params` are those of the triangle."""
    chain, views, data = found.chain, found.views, found.data
    warning = (
        "This model fits worse than FLRW:\ndo not quote its limits." if fits_worse(found) else ""
    )
    contrast = partial(
        contrast_figure, views["contrast"], found.background, found.cosmic_variance, warning
    )
    drawings: Drawings = {}
    if chain.has_one_bang:  # the contrast is then the result, and comes first
        drawings["contrast"] = contrast
    if data.homogeneous is not None:
        drawings["residuals"] = partial(residual_figure, data)
    if found.centres:
        drawings["centre"] = partial(centre_figure, found.centres)
    if found.on_the_sky:
        drawings["sky_residuals"] = partial(residual_maps, found.on_the_sky)
    drawings |= geometry_figures(chain, views, data.on_cone)
    drawings["contrast"] = contrast
    drawings["probes"] = partial(probes_figure, views["cone_today"])
    if not isinstance(found.test, str):
        drawings["best_profile"] = partial(best_profile_figure, found.test.profile)
    if params:
        drawings["triangle"] = partial(triangle, chain, data.marks, params)
    return drawings
