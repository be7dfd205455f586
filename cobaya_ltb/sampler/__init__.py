"""The mathematics of `mcmc` as a Cobaya sampler. Nothing here knows of cosmology."""
