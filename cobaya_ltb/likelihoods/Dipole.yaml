# Label for Cobaya's summed chi2.
type: dipole
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 100000
