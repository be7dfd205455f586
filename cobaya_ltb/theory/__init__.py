"""The geometry and the priors as Cobaya theories."""

from .base import SpacetimeTheory
from .free_profile import FreeProfile
from .ltb import LTB
from .void import ParametricVoid

__all__ = ["LTB", "FreeProfile", "ParametricVoid", "SpacetimeTheory"]
