"""Measure the geometry of a spherical dust universe from data on our past light cone."""

from . import former_names
from .errors import InputError
from .geometry import Rejection, Spacetime
from .interface.data_points import DataPoints
from .likelihoods import (
    BAO,
    CMB,
    KSZ,
    Chronometers,
    Density,
    Dipole,
    Distances,
    Gaussian,
    Mock,
    RedshiftDrift,
    Supernovae,
    Union21,
    Velocities,
)
from .sampler.pcn import PCN
from .spectra import Spectra
from .theory import LTB, DarkEnergy, DensityProfile, FreeProfile, ParametricVoid, SpacetimeTheory
from .version import __version__

former_names.register()

__all__ = [
    "BAO",
    "CMB",
    "KSZ",
    "LTB",
    "PCN",
    "Chronometers",
    "DarkEnergy",
    "DataPoints",
    "Density",
    "DensityProfile",
    "Dipole",
    "Distances",
    "FreeProfile",
    "Gaussian",
    "InputError",
    "Mock",
    "ParametricVoid",
    "RedshiftDrift",
    "Rejection",
    "Spacetime",
    "SpacetimeTheory",
    "Spectra",
    "Supernovae",
    "Union21",
    "Velocities",
    "__version__",
]
