"""The data that a chain was fitted to, for drawing."""

import logging

import numpy as np
from cobaya.log import LoggedError, NoLogging

from ..likelihoods import BAO, Gaussian, Supernovae, Union21
from ..likelihoods.supernovae import as_distances, modulus
from ..tables.measurements import Measurements
from .chain import Chain, build_components
from .ensemble import Ensemble


def observed_data(
    chain: Chain, posterior: Ensemble
) -> tuple[list[tuple[str, Measurements]], list[str]]:
    """Each data set with its quantity, and a note for each likelihood that cannot be drawn."""
    data, notes = (
        [],
        dict.fromkeys(
            chain.info.get("likelihood") or {}, "it is not a table of D, H, rho or drift"
        ),
    )
    inputs = chain.inputs(chain.rows[0])
    chain.theory.check_cache_and_compute(inputs)
    for name, cls, options in build_components(
        chain.info.get("likelihood"), "likelihood", Gaussian
    ):
        if issubclass(cls, BAO | Supernovae):
            continue
        try:
            with NoLogging(logging.ERROR):
                likelihood = cls(options)
                likelihood.provider = chain.theory
                chi2 = -2 * likelihood.logp(**inputs)
        except (LoggedError, ValueError) as error:
            notes[name] = str(error)
            continue
        if not np.isclose(chi2, chain[f"chi2__{name}"].values[0], rtol=1e-4, atol=1e-2):
            notes[name] = "its data have changed since the run"
        elif isinstance(likelihood, Union21):
            data.append(("D", _supernova_distances(likelihood, posterior)))
            del notes[name]
        else:
            data.append((likelihood._quantity, likelihood.data))
            del notes[name]
    return data, [f"{name} is not drawn: {reason}" for name, reason in notes.items()]


def _supernova_distances(likelihood: Union21, posterior: Ensemble) -> Measurements:
    """Distances, with a free offset set where it best fits the median."""
    data = likelihood.data._replace(covariance=None)
    if likelihood.observable == "distances":
        return data
    if likelihood.offset != "fixed":
        z = np.linspace(0, data.z.max(), 200)
        median = posterior.of(lambda spacetime: spacetime.cone(z=z).D).quantiles(0.5)
        residuals = data.value - modulus(data.z, np.interp(data.z, z, median))
        data = data._replace(value=data.value - np.average(residuals, weights=data.sigma**-2))
    return as_distances(data)
