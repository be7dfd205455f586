"""The files that report on a run, in the layouts of Cobaya's mcmc."""

import io
import re
from collections.abc import Sequence

import numpy as np

from ..mcmc.convergence import Progress, Summary
from ..mcmc.diagnostics import mean_covariance
from ..run_files import RunFiles


def progress_text(history: Sequence[Progress]) -> str:
    lines = [
        f"{p.N:10d} {p.timestamp:>20} {p.acceptance_rate:15.4f} {p.Rminus1:9.6f} "
        f"{'NaN':>10} {p.ess:9.1f}\n"
        for p in history
    ]
    header = "#        N            timestamp acceptance_rate   Rminus1 Rminus1_cl       ess\n"
    return header + "".join(lines)


def covmat_text(summaries: Sequence[Summary], names: Sequence[str]) -> str:
    covariance = mean_covariance([piece for summary in summaries for piece in summary.pieces])
    buffer = io.StringIO()
    np.savetxt(buffer, covariance, header=" ".join(names))
    return buffer.getvalue()


def drop_cut_off_status(files: RunFiles) -> None:
    """Cobaya fails on a cut-off .checkpoint file, which is written anew in any case."""
    path = files.path("checkpoint")
    if path.exists() and not re.search(rb"format_version: \d+\s*$", path.read_bytes()):
        path.unlink()
