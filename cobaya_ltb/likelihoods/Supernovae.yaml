# pantheonplus, pantheonplusshoes, desdovekie, desy5 or union3, from Cobaya's packages path.
dataset: pantheonplus
# zHD has had the local flows taken out, and zCMB only our own motion; zHEL is as observed. A release
# may lack some. By default it is the release's own: zHD, or for union3 zCMB.
redshift: null
# [lowest, highest] of that redshift. null for either keeps the release's own cut. Calibrators stay.
z_range: null
# false marginalises the absolute magnitude. true uses the parameter Mb, which needs a prior.
use_abs_mag: false
# Add the covariance of LCDM's own peculiar velocities. It needs each point's direction, and
# redshifts in the CMB's frame.
flows: false
# Label for Cobaya's summed chi2.
type: SN
