"""From a chain to the posterior of the geometry, and mock data to test it on."""

from .chain import Chain, load_chain
from .ensemble import Band, Ensemble, Samples
from .verdict import Verdict, judge

__all__ = ["Band", "Chain", "Ensemble", "Samples", "Verdict", "judge", "load_chain"]
