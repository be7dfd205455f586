"""Preconditioned Crank-Nicolson sampling on arrays. No Cobaya, no files, no cosmology.

The method is in docs/statistics.md, "The sampler". *Outer* parameters are those drawn first, in its
stage 2. The directions that the data constrain tightly are *stiff*, and the others *soft*; a
*ridge* is a curved degeneracy.

Read `target` (the posterior), `kernel` (one step), `transport` (the fitted map) and `walker` (a
chain) first. `warm_up` fits the map, through `first_fit`, `outer_fit`, `bend` and `adaptation`.
`modes` looks for what it misses. `convergence` and `evidence` judge the result.
"""
