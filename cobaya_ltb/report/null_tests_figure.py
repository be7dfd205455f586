"""The figure of the model-independent test: C(z), Omega_k(z) and Om(z)."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis.contrast import SIGMAS_95
from ..analysis.hypotheses.null_tests import NullTests
from .drawing import MODELS, common_handles, fill_posterior, legend, limits_of, panels

_LABELS = {"C": "$C(z)$", "Ok": r"$\Omega_k(z)$", "Om": "$Om(z)$"}
_WIDEST = 4  # times the width at the middle redshift; the error of Omega_k(z) diverges at z = 0


def null_tests_figure(tests: NullTests, title: str) -> Figure:
    """A panel for each of the `tests`, with its bands and its value in FLRW, under a `title`."""
    figure, axes = panels(1, 3, 2.7, 0.56)
    handles = common_handles(["homogeneous"])
    handles[-1].set_label("best fit with \u039b")
    legend(figure, handles, title=title)
    sigmas = np.array([[-SIGMAS_95], [-1], [0], [1], [SIGMAS_95]])
    for panel, (name, label) in zip(axes.flat, _LABELS.items(), strict=True):
        sigma, reference = tests.sigma[name], tests.reference[name]
        rows = tests.mean[name] + sigmas * sigma
        fill_posterior(panel, tests.z, rows)
        panel.plot(tests.z, reference, **MODELS["homogeneous"])
        shown = rows[
            :, (sigma <= _WIDEST * sigma[len(sigma) // 2]) | (tests.z > tests.z[len(sigma) // 2])
        ]
        panel.set(xlabel="$z$", ylabel=label, ylim=limits_of(shown, reference))
    return figure
