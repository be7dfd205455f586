# Latents of the curvature profile (at most 512); 0 is FLRW. The profile's size and its length in
# ln z are the parameters profile_amplitude and profile_length.
n_modes: 24
# Add cosmic variance to the profile: 24 more latents, and the parameter lcdm_amplitude (1).
# With n_modes: 0, that is LCDM itself.
cosmic_variance: false
# Multiplies the number of solver nodes (1 to 16).
accuracy: 1
# The largest redshift of the solution (0.15 to 100), where the profile joins the exterior.
z_max: 3.0
# In Gyr. A spacetime is rejected unless it is older, and is regular and within reach of the
# data back to the light cone of this time. null keeps to today's cone.
t_star: 10.5
# Derived columns on today's cone. {T1: [0.15], rho: [1]} adds T1_z0p15 and rho_z1.
# Quantities: H, rho, D, H_perp, drift, T1, T2, A, v, t, r, mean_rho, ruler_across, ruler_along,
# velocity, Ok, Om.
derived_at: null
# Today's density contrast inside these radii in Mpc. [100] adds delta_r100.
contrast_at: null
# Sample the centre's place too, as centre_x, centre_y and centre_z in Mpc on Galactic axes.
off_centre: false
# The format of the stored chain. Recorded with the output; do not set it.
format_version: 1
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 10000
