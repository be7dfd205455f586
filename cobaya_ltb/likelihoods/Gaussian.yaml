# A table with the columns z, value and sigma.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
# An exception stops the run, and is not taken for a zero likelihood.
stop_at_error: true
# Evaluations per second.
speed: 100000
