theory:
  cobaya_ltb.FreeProfile:
    n_modes: 10
    z_max: 2.5
likelihood:
  cobaya_ltb.Union21: null
  cobaya_ltb.BAO:
    ruler: flrw
params:
  rdrag:
    prior:
      min: 100
      max: 200
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: followers
