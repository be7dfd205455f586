# lognormal: ln H and ln rho vary about flat LCDM. It uses no data; its hyperparameters are the
#   parameters H_amplitude, H_length, rho_amplitude and rho_length.
# paper: Gaussian processes conditioned on H_data and rho_data, as published.
function_prior: lognormal
# Latents for each of H and rho (even, at most 512). Shorter lengths need more.
n_modes: 24
# The default prior of omlh2. flat: from 0 to 0.55, or for the paper's prior to the square of
# the 2-sigma upper bound on h. gaussian: 0.343 with an error of 2%.
lambda_prior: flat
# A table of z and rho for the prior's mean density, as `cobaya-ltb recentre` writes; null is LCDM.
rho_mean: null

# The paper's prior only.
# What the H process is trained on: moresco2012, favale2023, or a table of z, H and sigma.
H_data: moresco2012
# One more training point at z = 0, as [value, sigma], or null.
H0_datum: [67.3, 1.2]
# A table of z, rho and sigma; null is the paper's artificial observations of the mean.
rho_data: null
# The density process before it is conditioned.
paper_rho_amplitude: 0.5
paper_rho_length: 1.6

# Multiplies the number of solver nodes (1 to 16).
accuracy: 1
# The tables that the prior was built from. Recorded with the output; do not set it.
prior_record: null
# The largest redshift that the solution reaches (at most 100).
z_max: 2.0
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
speed: 20000
