# A table of z, H and sigma in km/s/Mpc, in place of a bundled data set.
data_file: null
# The total covariance in the same units and row order, as a matrix, as its size and then its
# values, or as .npy. It replaces the sigma column.
covariance_file: null
# moresco2012 (the default without a data_file): the 19 points that the paper uses.
# favale2023: 32 points, with the systematic covariance of Moresco et al. 2020.
dataset: null
