"""Measure the geometry of a spherical dust universe from data on our past light cone."""

from . import former_names
from .errors import InputError
from .geometry import Rejection, Spacetime
from .likelihoods import Chronometers, Density, Distances, Gaussian, RedshiftDrift, Union21
from .sampler.pcn import PCN
from .theory import LTB, ParametricVoid
from .version import __version__

former_names.register()

__all__ = [
    "LTB",
    "PCN",
    "Chronometers",
    "Density",
    "Distances",
    "Gaussian",
    "InputError",
    "ParametricVoid",
    "RedshiftDrift",
    "Rejection",
    "Spacetime",
    "Union21",
    "__version__",
]
