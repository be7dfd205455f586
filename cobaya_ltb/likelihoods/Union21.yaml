# A table of z, distance modulus and sigma. By default, Union 2.1 with statistical errors.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
# magnitudes, or distances: the paper's conversion to D, which biases H0 upwards.
observable: magnitudes
# The offset of the moduli: marginalised (the default for magnitudes), fixed at 0 (the only
# choice for distances), or sampled as the parameter sn_offset.
offset: null
# Label for Cobaya's summed chi2.
type: SN
