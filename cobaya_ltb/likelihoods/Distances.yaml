# A table of z, the angular diameter distance D and sigma, in Mpc. Required.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
