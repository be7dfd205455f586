# A table of z, rho and sigma, in units where rho(0) = Omega_m h^2. Required.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
