# The measured kSZ power at l = 3000 and its error, in micro K^2 (SPT-3G, arXiv:2601.20551).
D3000: 1.75
sigma: 0.86
# Multiplies the predicted power. Gas is smoother than the matter, so the truth is below 1.
power_factor: 1.0
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 50000
