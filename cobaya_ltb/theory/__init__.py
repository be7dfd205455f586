"""The geometry and the priors as Cobaya theories."""

from .base import SpacetimeTheory
from .ltb import LTB
from .void import ParametricVoid

__all__ = ["LTB", "ParametricVoid", "SpacetimeTheory"]
