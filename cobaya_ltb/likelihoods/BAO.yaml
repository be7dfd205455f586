# A table in the layout of Cobaya's BAO files, in place of a bundled data set: z, value, the error
# unless there is a covariance, and DM_over_rs, DH_over_rs, DV_over_rs, DA_over_rs, rs_over_DV,
# Hz_rs or F_AP.
data_file: null
# The total covariance in the same units and row order.
covariance_file: null
# desi_dr2 (the default without a data_file).
dataset: null
# The fiducial r_d in Mpc, if the values are scaled to one, as BOSS's are (147.78).
rs_fid: null
# Or a factor on r_d, as for 6dF.
rs_rescale: null
# ltb: the ruler is stretched by the dust that it moves with. flrw: by 1 + z alone.
ruler: ltb
# Label for Cobaya's summed chi2.
type: BAO
