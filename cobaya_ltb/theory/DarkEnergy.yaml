# The largest redshift that the solution reaches (at most 100).
z_max: 3.0
# This theory solves no earlier light cone, so it must be null.
t_star: null
# Derived columns on today's cone. {H: [0.5], Om: [1]} adds H_z0p5 and Om_z1.
derived_at: null
# Today's density contrast inside these radii in Mpc, which is 0 here.
contrast_at: null
# Sample the centre's place too, as centre_x, centre_y and centre_z in Mpc on Galactic axes.
off_centre: false
# The format of the stored chain. Recorded with the output; do not set it.
format_version: 1
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 5000
