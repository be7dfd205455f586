# theta_star, ombh2 and omega_bc, and their covariance: the compression of Lemos & Lewis 2023 that
# DESI DR2 uses, which assumes nothing about late times.
mean: [0.01041027, 0.02223208, 0.14207901]
covariance:
  - [6.62099420e-12, 1.24442058e-10, -1.19287532e-09]
  - [1.24442058e-10, 2.13441666e-08, -9.40008323e-08]
  - [-1.19287532e-09, -9.40008323e-08, 1.48841714e-06]
# Label for Cobaya's summed chi2.
type: CMB
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 100000
