# Pantheon+, DESI DR2 and the current chronometers, under the priors of ltb_recommended.yaml.
# Cobaya fetches the supernovae:
#   cobaya-install input_yamls/ltb_pantheon_desi.yaml --packages-path packages
#   cobaya-run input_yamls/ltb_pantheon_desi.yaml --packages-path packages
# Cobaya's own sn.pantheonplus and bao.desi_dr2 give the same posterior, but take several times as long.

theory:
  cobaya_ltb.LTB:
    function_prior: lognormal
    n_modes: 56  # enough for the shortest length below
    z_max: 2.35  # DESI reaches 2.33
    t_star: 10.5
    derived_at:
      T1: [0.15, 1]

likelihood:
  cobaya_ltb.Supernovae:
    dataset: pantheonplus
  cobaya_ltb.BAO:
    ruler: flrw  # as in Cobaya's BAO, which is approximate here: see docs/method.md
  cobaya_ltb.Chronometers:
    dataset: favale2023

params:
  # The sound horizon in Mpc is left free, since no early universe is assumed.
  rdrag: {prior: {min: 100, max: 200}, proposal: 1, latex: 'r_\mathrm{d}'}
  H_amplitude: {prior: {dist: loguniform, a: 0.03, b: 0.5}}
  H_length: {prior: {dist: loguniform, a: 0.1, b: 3}}
  rho_amplitude: {prior: {dist: loguniform, a: 0.1, b: 1}}
  rho_length: {prior: {dist: loguniform, a: 0.1, b: 3}}

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_pantheon_desi
