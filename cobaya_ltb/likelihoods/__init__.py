"""Likelihoods of data on today's light cone."""

from .bao import BAO
from .cmb import CMB
from .dipole import Dipole
from .gaussian import Gaussian
from .ksz import KSZ
from .mock import Mock
from .probes import Chronometers, Density, Distances, RedshiftDrift
from .supernovae import Supernovae, Union21
from .velocities import Velocities

__all__ = [
    "BAO",
    "CMB",
    "KSZ",
    "Chronometers",
    "Density",
    "Dipole",
    "Distances",
    "Gaussian",
    "Mock",
    "RedshiftDrift",
    "Supernovae",
    "Union21",
    "Velocities",
]
