# Lambda without assuming the geometry. H(z) and rho(z) are free, as in the paper. The BAO scale
# encloses a fixed mass, so it measures the density, and with it Lambda. That assumes a homogeneous
# early universe, which the bang time in `cobaya-ltb report` then tests. All data are bundled.

theory:
  cobaya_ltb.LTB:
    function_prior: lognormal
    z_max: 2.35  # DESI reaches 2.33

likelihood:
  cobaya_ltb.Union21:
  cobaya_ltb.Chronometers:
    dataset: favale2023
  cobaya_ltb.BAO:
    dataset: desi_dr2
    ruler: ltb

params:
  rdrag: {prior: {min: 100, max: 200}}  # Mpc; no physics of recombination is assumed

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_lambda
