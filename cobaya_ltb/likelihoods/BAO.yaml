# A table in the layout of Cobaya's BAO files, in place of a bundled data set: z, value, the error
# unless there is a covariance, and DM_over_rs, DH_over_rs, DV_over_rs, DA_over_rs, rs_over_DV,
# Hz_rs or F_AP.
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
# desi_dr2, which is bundled and the default without a data_file. Or, from the packages path, any of
# Cobaya's bao.* that holds only distances, such as sdss_dr16_lrg_bao_dmdh or sdss_dr7_mgs.
dataset: null
# The fiducial r_d in Mpc, if a data_file's values are scaled to one, as BOSS's are (147.78).
rs_fid: null
# Or a factor on r_d, as for 6dF.
rs_rescale: null
# ltb: the BAO scale is comoving with the dust. flrw: it grows as 1 / (1 + z) everywhere.
ruler: ltb
# Label for Cobaya's summed chi2.
type: BAO
