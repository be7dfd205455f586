"""Gaussian likelihoods of data on today's light cone."""

from .gaussian import Gaussian
from .probes import Chronometers, Density, Distances, RedshiftDrift
from .supernovae import Union21

__all__ = ["Chronometers", "Density", "Distances", "Gaussian", "RedshiftDrift", "Union21"]
