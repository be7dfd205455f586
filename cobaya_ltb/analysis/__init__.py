"""From a chain to numbers. Nothing here draws or writes: `cobaya_ltb.report` does that.

chain.py loads a run, and ensemble.py holds its spacetimes. findings.py computes all that a report
says, ranking.py all that a comparison says, copernican.py the test, and sky_search.py the search.
"""

from typing import Any

from .. import former_names
from .best_fit import Fit
from .chain import Chain, load_chain
from .copernican import CopernicanTest, copernican_test
from .ensemble import Band, Ensemble, Samples
from .hypotheses.omissions import Omissions
from .hypotheses.rivals import Rival
from .sky_search import SkySearch, search_sky
from .verdict import Verdict, judge

__all__ = [
    "Band",
    "Chain",
    "Comparison",
    "CopernicanTest",
    "Ensemble",
    "Fit",
    "Omissions",
    "Rival",
    "Samples",
    "SkySearch",
    "Verdict",
    "compare",
    "copernican_test",
    "judge",
    "load_chain",
    "search_sky",
    "write_report",
]


def __getattr__(name: str) -> Any:
    """`write_report`, `compare` and `Comparison` are those of `cobaya_ltb.report`."""
    return former_names.moved_from(__name__, name)
