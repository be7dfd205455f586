"""From numbers to text, tables and figures. `cobaya_ltb.analysis` computes all that they show."""

from .comparison import Comparison, compare
from .copernican import write_test
from .run_report import write_report
from .sky.words import write_search

__all__ = ["Comparison", "compare", "write_report", "write_search", "write_test"]
