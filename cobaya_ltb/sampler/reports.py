"""The files that report on a run, in the layouts of Cobaya's mcmc."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from cobaya.yaml import InputSyntaxError, yaml_dump, yaml_load

from ..errors import number
from ..interface.run_files import RunFiles, replace_file
from ..mcmc.convergence import ConvergenceCheck, Summary
from ..mcmc.diagnostics import mean_covariance
from ..mcmc.evidence import Evidence
from ..mcmc.modes.separation import Mode
from ..numerics import Array


def progress_text(history: Sequence[ConvergenceCheck]) -> str:
    """The content of ROOT.progress: a header, and a line for each check in `history`."""
    lines = [
        f"{check.N:10d} {check.timestamp:>20} {check.acceptance_rate:15.4f} "
        f"{check.Rminus1:9.6f} {check.Rminus1_cl:10.6f} {check.ess:9.1f} {check.Rhat:9.6f}\n"
        for check in history
    ]
    header = (
        "#        N            timestamp acceptance_rate   Rminus1 Rminus1_cl       ess      Rhat"
    )
    return f"{header}\n" + "".join(lines)


def evidence_text(evidence: Evidence) -> str:
    """The content of ROOT.evidence, as YAML."""
    header = "# Z is the mean likelihood over the priors in 'params'. Errors are 1 sigma.\n"
    content = evidence._asdict()
    del content["missed_mode"]
    return header + yaml_dump(content)


def read_evidence(files: RunFiles, is_ours: bool) -> Evidence:
    """Read a run's ROOT.evidence.

    Parameters
    ----------
    files
        The run.
    is_ours
        Whether PCN made the chain, and `post` has not changed it.

    Returns
    -------
    The evidence. Where there is no number, as with a missing or damaged file, `doubt` says why.
    """
    path, remedy = files.path("evidence"), "Resume the run with -r to write it"
    if not is_ours:
        doubt = "that needs a chain of cobaya_ltb.PCN or PolyChord that 'post' has not changed"
    elif not path.exists():
        doubt = f"there is no {path.name}. {remedy}"
    else:
        with suppress(InputSyntaxError, ValueError, TypeError):
            found = Evidence(**yaml_load(path.read_text(encoding="utf-8")))
            if _is_sound(found):
                return found
        doubt = f"{path.name} is damaged. {remedy}"
    return Evidence(None, None, None, None, doubt)


def _is_sound(evidence: Evidence) -> bool:
    """Whether what was read can be an evidence. A bad number raises ValueError."""
    log_Z, error, share, share_error, doubt, _ = evidence
    if share is not None:
        number("share", share, 0, 1)
        number("error", share_error, 0, 1)
    if doubt is None:
        number("logZ", log_Z)
        number("error", error, 0)
    return doubt is None or (log_Z is None and isinstance(doubt, str))


def evidence_line(evidence: Evidence) -> str:
    """ln Z, or why there is none, and the prior's surviving share, in a sentence or two."""
    log_Z, error, share, share_error, doubt, _ = evidence
    if log_Z is None or doubt:
        line = f"No ln Z is given: {doubt}."
    else:
        line = f"ln Z = {round(log_Z, 3) + 0.0:.3f} +- {error:.3f}."
    if share is not None:
        line += f" The surviving share of the prior's volume is {share:.1%} +- {share_error:.1%}."
    return line


def write_all(
    files: RunFiles,
    status: Mapping[str, Any],
    history: Sequence[ConvergenceCheck],
    evidence: Evidence,
    summaries: Sequence[Summary],
    names: Sequence[str],
) -> None:
    """Replace ROOT.checkpoint, .progress, .evidence and, once there is one, .covmat.

    Parameters
    ----------
    files
        The run.
    status
        The `sampler` block of ROOT.checkpoint.
    history
        Every convergence check so far.
    evidence
        The latest estimate.
    summaries, names
        Each chain's summary and the sampled parameters' names, for the covariance.
    """
    texts = {"checkpoint": yaml_dump({"sampler": status}), "progress": progress_text(history)}
    texts["evidence"] = evidence_text(evidence)
    if math.isfinite(history[-1].Rminus1):
        texts["covmat"] = covmat_text(summaries, names)
    for ending, text in texts.items():
        replace_file(files.path(ending), text.encode())


def covmat_text(summaries: Sequence[Summary], names: Sequence[str]) -> str:
    """The content of ROOT.covmat: the covariance within the chains' pieces, under `names`."""
    covariance = mean_covariance([piece for summary in summaries for piece in summary.pieces])
    buffer = io.StringIO()
    np.savetxt(buffer, covariance, header=" ".join(names))
    return buffer.getvalue()


def drop_cut_off_status(files: RunFiles) -> None:
    """Cobaya fails on a cut-off .checkpoint file, which is written anew in any case."""
    path = files.path("checkpoint")
    if path.exists() and not re.search(rb"format_version: \d+\s*$", path.read_bytes()):
        path.unlink()


def modes_text(
    modes: Sequence[Mode], rows: Array, names: Sequence[str], latents: np.ndarray
) -> str:
    """The weight of each of the `modes`, and its best of the `rows` but for the `latents`."""
    lines = [f"The chain has {len(modes)} separate modes:"]
    shown = [i for i in range(len(names)) if i not in latents]
    for mode in modes:
        best = rows[mode.rows][rows[mode.rows, 1].argmin(), 2:]
        place = ", ".join(f"{names[i]} = {best[i]:.4g}" for i in shown)
        lines.append(f"{mode.weight:.1%} +- {mode.error:.1%} of the posterior, near {place}")
    return "\n  ".join(lines)
