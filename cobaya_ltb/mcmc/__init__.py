"""Preconditioned Crank-Nicolson sampling on arrays. No Cobaya, no files, no cosmology.

The method is in docs/statistics.md, "The sampler", which also defines the words used here. Read
`target` (the posterior), `kernel` (one step), `transport` (the fitted map) and `walker` (a chain)
first. `warm_up` fits the map, through `first_fit`, `outer_fit`, `bend` and `adaptation`.
`modes` looks for what it misses. `convergence` and `evidence` judge the result.
"""
