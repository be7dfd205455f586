theory:
  cobaya_ltb.LTB:
    n_modes: 4
    rho_mean: rho_mean.txt
likelihood:
  cobaya_ltb.Chronometers: null
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: recentred
