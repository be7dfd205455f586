"""From a chain to the posterior of the geometry, and mock data to test it on."""

from .chain import Chain, load_chain
from .comparison import Comparison, compare
from .ensemble import Band, Ensemble, Samples
from .report import write_report
from .verdict import Verdict, judge

__all__ = [
    "Band",
    "Chain",
    "Comparison",
    "Ensemble",
    "Samples",
    "Verdict",
    "compare",
    "judge",
    "load_chain",
    "write_report",
]
