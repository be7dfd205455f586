"""Preconditioned Crank-Nicolson sampling on arrays. No Cobaya, no files, no cosmology."""
