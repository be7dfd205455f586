"""The geometry and the priors as Cobaya theories."""

from .base import SpacetimeTheory
from .dark_energy import DarkEnergy
from .density_profile import DensityProfile
from .free_profile import FreeProfile
from .ltb import LTB
from .void import ParametricVoid

__all__ = [
    "LTB",
    "DarkEnergy",
    "DensityProfile",
    "FreeProfile",
    "ParametricVoid",
    "SpacetimeTheory",
]
