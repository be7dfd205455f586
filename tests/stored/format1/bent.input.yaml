theory:
  cobaya_ltb.FreeProfile:
    n_modes: 6
    z_max: 2.5
likelihood:
  cobaya_ltb.Union21: null
  cobaya_ltb.BAO: null
params:
  omegak_out:
    prior:
    - -0.5
    - 0.9
  profile_amplitude: 0.3
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: bent
