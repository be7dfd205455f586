# The paper's model as it should be run. Each datum is used once, the supernova calibration is
# marginalised, and so are the amplitude and length of both free functions. All data are bundled.

theory:
  cobaya_ltb.LTB:
    function_prior: lognormal
    n_modes: 48  # enough for the shortest length below
    z_max: 2.0
    t_star: 10.5
    derived_at:
      T1: [0.15, 1]

likelihood:
  cobaya_ltb.Union21:
    offset: marginalised
  cobaya_ltb.Chronometers:
    dataset: favale2023

params:
  # Lengths are in redshift; 0.1 allows a local void inside z = 0.15.
  H_amplitude: {prior: {dist: loguniform, a: 0.03, b: 0.5}}
  H_length: {prior: {dist: loguniform, a: 0.1, b: 3}}
  rho_amplitude: {prior: {dist: loguniform, a: 0.1, b: 1}}
  rho_length: {prior: {dist: loguniform, a: 0.1, b: 3}}

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_recommended
