# The homogeneous rival: dark energy that evolves as w + wa (1 - a), fitted to Pantheon+, DESI DR2
# and the CMB. `cobaya-ltb compare` sets it against other runs on those data.
#   cobaya-install input_yamls/ltb_w0wa.yaml --packages-path packages
#   cobaya-run input_yamls/ltb_w0wa.yaml --packages-path packages

theory:
  cobaya_ltb.DarkEnergy:  # samples H0_out, omegam_out, w and wa

likelihood:
  cobaya_ltb.Supernovae:
    dataset: pantheonplus
  cobaya_ltb.BAO:
    dataset: desi_dr2
  cobaya_ltb.CMB:

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_w0wa
