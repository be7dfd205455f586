# A table of z, v and sigma in km/s, in place of a bundled data set. Positive v recedes.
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
# planck2014 (the default without a data_file): the mean velocity of X-ray clusters, 72 +- 60 km/s.
# Its sign and its window are assumptions: see "Velocities" in docs/probes.md.
dataset: null
# For one datum that is a mean: the redshifts that it averages, with equal weights. By default
# planck2014 has those of the MCXC catalogue, and each row of a table is at its own z.
window: null
# Add the covariance of LCDM's own peculiar velocities. It needs each point's direction, and
# redshifts in the CMB's frame.
flows: false
