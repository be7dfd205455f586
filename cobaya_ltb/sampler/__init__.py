"""Preconditioned Crank-Nicolson sampling. Nothing here knows of cosmology."""
