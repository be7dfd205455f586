# A table of z, the angular diameter distance D and sigma, in Mpc. Required.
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
# Add the covariance of LCDM's own peculiar velocities. It needs each point's direction, and
# redshifts in the CMB's frame.
flows: false
