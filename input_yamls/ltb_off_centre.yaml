# Could we be inside a void, or an overdensity, whose centre is somewhere else?
# docs/off_centre.md has the answer. Cobaya fetches the supernovae:
#   cobaya-install sn.pantheonplus --packages-path packages
#   cobaya-ltb search input_yamls/ltb_off_centre.yaml --packages-path packages
#   cobaya-run input_yamls/ltb_off_centre.yaml --packages-path packages

theory:
  cobaya_ltb.ParametricVoid:
    off_centre: true
    z_max: 3

likelihood:
  cobaya_ltb.Supernovae:
    dataset: pantheonplus
    redshift: zCMB  # zHD has had local flows taken out, and with them part of a void's outflow
    flows: true  # LCDM's own peculiar velocities are part of the errors
  cobaya_ltb.Dipole:
  cobaya_ltb.BAO:
    dataset: desi_dr2
  cobaya_ltb.CMB:
  cobaya_ltb.KSZ:
    ordinary: true
    power_factor: sampled

params:
  void_depth: {prior: {min: -0.2, max: 0.2}}  # 1 - rho(centre) / rho(far away)
  void_radius: {prior: {min: 200, max: 1000}}  # Mpc
  # The centre's place, in Mpc on Galactic axes.
  centre_x: {prior: {dist: norm, loc: 0, scale: 300}}
  centre_y: {prior: {dist: norm, loc: 0, scale: 300}}
  centre_z: {prior: {dist: norm, loc: 0, scale: 300}}

sampler:
  cobaya_ltb.PCN:
    min_ess: 1000

output: chains/ltb_off_centre
