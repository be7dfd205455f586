# Can a void like that of Keenan, Barger & Cowie, about 300 Mpc in radius, solve the Hubble tension?
# docs/results.md has the answer. Cobaya fetches the supernovae:
#   cobaya-install sn.pantheonplusshoes --packages-path packages
#   cobaya-run input_yamls/ltb_kbc.yaml --packages-path packages

theory:
  cobaya_ltb.DensityProfile:
    # A flat floor, and a wall whose width is 12% of the radius.
    contrast: "lambda r, depth, radius: -depth * (1 - np.tanh((r / radius - 1) / 0.12)) / 2"
    contrast_at: [100, 300]  # Mpc

likelihood:
  cobaya_ltb.Supernovae:
    dataset: pantheonplusshoes
    redshift: zCMB  # zHD has had local flows taken out, and with them part of a void's outflow
    flows: true  # LCDM's own peculiar velocities are part of the errors
    z_range: [0.023, null]  # as in the distance ladder
  cobaya_ltb.BAO:
    dataset: desi_dr2
  cobaya_ltb.CMB:
  cobaya_ltb.KSZ:
    ordinary: true
    power_factor: sampled

params:
  depth: {prior: {min: -0.2, max: 0.7}, latex: '1-\rho_\mathrm{in}/\rho_\mathrm{out}'}
  radius: {prior: {min: 150, max: 1000}, latex: 'r_\mathrm{void}/\mathrm{Mpc}'}

sampler:
  cobaya_ltb.PCN:
    min_ess: 2000

output: chains/ltb_kbc
