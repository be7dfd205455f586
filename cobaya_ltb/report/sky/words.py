"""The search, and the centre of an off-centre chain, in words and tables."""

import os
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.centres import Centres
from ...analysis.copernican import ALARM
from ...analysis.sky_search import LINEAR, SkySearch
from ...geometry.off_centre.directions import angles_of
from ...probes.templates import N_DRAWS
from ..copernican import (
    INCONCLUSIVE,
    STRONG,
    SYSTEMATICS,
    decisive_likelihoods,
    decisive_point,
    left_out,
    p_value,
)
from ..text import aligned, bullets, fixed, listed, paragraph, warning

QUESTION = "Is there evidence that we are inside a void or overdensity, wherever its centre is?"


_p = partial(p_value, n_draws=N_DRAWS)


def _with_error(p: float, where: str) -> str:
    error = (p * (1 - p) / N_DRAWS) ** 0.5
    return f"{_p(p)} {where}" + f" (Monte Carlo error {error:#.2g})" * (p >= 2 / N_DRAWS) + "."


def _verdict(found: SkySearch) -> list[str]:
    null = "LCDM with its peculiar velocities" if found.flows else "exact FLRW"
    word = "No" if found.p_homogeneous >= ALARM else "Mildly"
    word = "Yes" if found.p_homogeneous < STRONG else word
    caveat = []
    if (omitted := found.robustness) and omitted.p_without_point >= ALARM:
        word, caveat = INCONCLUSIVE, paragraph(decisive_point(omitted, N_DRAWS))
    elif omitted:
        caveat = paragraph(f"{decisive_likelihoods(omitted)} {SYSTEMATICS}")
    word = word if found.flows or word == "No" else "Unreliable, since flows are ignored"
    best = found.best
    kind = "an underdensity" if best.score > 0 else "an overdensity"
    place = f"{best.offset:g} Mpc away towards l = {best.l:.0f}, b = {best.b:.0f}"
    answer = [
        f"{word}: {_p(found.p_homogeneous, 'p_homogeneous')}.",
        "The search is run twice, and p_homogeneous is the larger p:",
    ]
    values = [
        _with_error(found.p, f"against {null}"),
        _with_error(found.p_with_rivals, "with curvature and evolving dark energy allowed too"),
    ]
    if found.failed:
        answer.insert(1, f"These results omit {listed(found.failed)}, which could not be used.")
    candidate = [
        f"The best candidate against LCDM is {kind}, with a central contrast of "
        f"{-100 * best.depth:+.1f} +- {100 * best.error:.1f}% and a radius of {best.radius:g} Mpc.",
        *["No larger radius is searched."] * (best.radius == max(found.radii)),
        *["The linear fit is unreliable at so large a contrast."] * (abs(best.depth) > LINEAR),
        f"On the search's grid, its best centre is {place if best.offset else 'our position'}.",
        f"Its local significance is {abs(best.score):.2f} sigma.",
        "That is before the look-elsewhere effect, which the p-values above include.",
    ]
    unused = left_out({x: why for x, why in found.left_out.items() if x not in found.failed})
    lines = [*paragraph(" ".join(answer)), *bullets(values)]
    if min(found.p, found.p_with_rivals) < ALARM <= found.p_homogeneous:
        rule = f"The answer is No because one of these p-values is above {ALARM}."
        clash = (
            " It is unusual for curvature and dark energy to lower p: check whether your data sets "
            "disagree."
        )
        lines += paragraph(rule + clash * (found.p_with_rivals < found.p))
    lines += caveat + unused
    return [*lines, "", *paragraph(" ".join(candidate)), "", *_likelihoods(found), ""]


def _likelihoods(found: SkySearch) -> list[str]:
    rows = [["likelihood", "points", "chi2 in LCDM"]]
    for name, (size, chi2) in found.flrw_fit.items():
        if name not in found.left_out:
            rows.append([name, str(size or "-"), fixed(chi2, 1)])
    notes = [
        "The answer above does not say whether LCDM fits well. A high chi2 shows a poor fit.",
        "To see how a likelihood changes p, search again without it.",
    ]
    return [*aligned(rows), *bullets(notes)]


def search_answer(found: SkySearch) -> list[str]:
    """The lines that `cobaya-ltb search` prints: the warnings, the answer and the limits."""
    lines = [line for text in found.warnings for line in (*warning(text), "")]
    rows = [["radius [Mpc]", "centred on us", "any centre", "cosmic variance"]]
    for radius, limits, lcdm in zip(found.radii, found.limits, found.lcdm_depths, strict=True):
        cells = ("no limit" if x > LINEAR else f"{x:#.2g}" for x in (limits[0], limits.max()))
        rows.append([f"{radius:g}", *cells, f"{lcdm:#.2g}"])
    lines += [QUESTION, *_verdict(found)]
    lines += [
        "If we are inside a void, how deep can it be? These are 95% upper limits.",
        *aligned(rows),
    ]
    notes = [
        "The limits assume LCDM around the void. Evolving dark energy could hide a deeper void.",
        "The depth is 1 - rho(centre) / rho(far away).",
        "The void's spatial curvature is assumed to fall as exp(-r^2 / radius^2).",
        "'Any centre' is the weakest limit among all centres within one radius of us.",
        f"'No limit' means a limit above {LINEAR}, where the search's linear fit is unreliable.",
        "The last column is not a limit. In LCDM, 5% of regions reach that depth by chance.",
    ]
    return [*lines, *bullets(notes), ""]


def write_search(found: SkySearch, output: str | os.PathLike[str]) -> Path:
    """Write a search's text, figures and table, as `cobaya-ltb search` does.

    Parameters
    ----------
    found
        What `cobaya_ltb.analysis.search_sky` has returned.
    output
        The folder for search.txt, templates.txt, and sky_map and limits as PNG and PDF. It is
        returned.
    """
    from ..drawing import save_all  # Matplotlib is slow to import
    from .figures import limits_figure, score_map

    (folder := Path(output)).mkdir(parents=True, exist_ok=True)
    (folder / "search.txt").write_text("\n".join(search_answer(found)), encoding="utf-8")
    radii = np.array(found.radii)[:, None, None]
    places = radii, radii * np.array(found.offsets)[:, None], *angles_of(found.directions)
    columns = np.broadcast_arrays(*places, found.scores * found.errors, found.errors, found.scores)
    header = "radius[Mpc] offset[Mpc] l[deg] b[deg] depth error score"
    np.savetxt(folder / "templates.txt", np.reshape(columns, (7, -1)).T, "%11.5g", header=header)
    save_all({"sky_map": lambda: score_map(found), "limits": lambda: limits_figure(found)}, folder)
    return folder


def centres_table(centres: dict[str, Centres]) -> list[str]:
    """The lines of a summary that say where the `centres` may be; none if they are not sampled."""
    rows = [
        ["kind", "probability", "Galactic x, y, z [Mpc]", "towards l, b", "distance (95%) [Mpc]"]
    ]
    for kind, each in centres.items():
        band, cells = each.offset_band(), (each.mean, angles_of(each.mean))
        places = (", ".join(str(round(float(x))) for x in cell) for cell in cells)
        rows.append([kind, f"{each.share:.0%}", *places, f"[{band.low95:.0f}, {band.high95:.0f}]"])
    text = (
        "Where may the centre be? A void on one side looks much like an overdensity on the other, "
        "so the table separates them. Their probabilities depend on the prior."
    )
    notes = [
        "The positions are posterior means.",
        "Contrasts and functions of redshift are measured from each sample's centre, not from us.",
        "The first answer below tests only for a structure centred on us. To test for any centre, "
        "run `cobaya-ltb search`.",
    ]
    return [*paragraph(text, ""), *aligned(rows), *bullets(notes)] if centres else []
