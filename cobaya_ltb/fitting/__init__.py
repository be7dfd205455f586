"""Searches for a minimum, Jacobians and fitted quadratics, on arrays. No Cobaya, no cosmology."""
