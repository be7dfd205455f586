# A table of z, distance modulus and sigma. By default, Union 2.1 with statistical errors.
data_file: null
# A matrix in the same units and row order, as text, .npy, .npz or FITS. It replaces sigma.
covariance_file: null
# Which columns to read, by name or position from 0, as in {z: zHD, value: 3, sigma: [stat, sys]}.
# Several errors add in quadrature. By default the header says.
columns: null
# Units in place of the header's, as in {value: Gpc, sigma: "%"}.
column_units: null
# What covariance_file holds: total, inverse, correlation, or systematics (sigma^2 is added).
# By default it is the total, and is refused if it looks like another.
covariance_kind: null
# magnitudes, or distances: the paper's conversion to D, which biases H0 upwards.
observable: magnitudes
# The offset of the moduli: marginalised (the default for magnitudes), fixed at 0 (the only
# choice for distances), or sampled as the parameter sn_offset, which all samples share. To sample
# this one's own, give a name that starts with sn_offset_, such as sn_offset_far.
offset: null
# Add the covariance of LCDM's own peculiar velocities. It needs each point's direction, and
# redshifts in the CMB's frame.
flows: false
# Label for Cobaya's summed chi2.
type: SN
