# A table of z, drift and sigma. Required.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
# 1/Gyr or 1/yr for dz/dt; cm/s/yr for dv/dt = c (dz/dt) / (1 + z).
units: 1/Gyr
