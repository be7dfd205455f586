theory:
  cobaya_ltb.LTB:
    n_modes: 6
    z_max: 2.3
likelihood:
  cobaya_ltb.Chronometers: null
params:
  H_length:
    prior:
    - 0.7
    - 2
  rho_amplitude: 0.4
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: lognormal
