theory:
  cobaya_ltb.LTB:
    n_modes: 6
    derived_at:
      rho:
      - 1
likelihood:
  cobaya_ltb.Chronometers: null
prior:
  some_lambda: 'lambda omlh2: 0 if omlh2 > 0.1 else -np.inf'
params:
  rho_amplitude:
    prior:
      dist: loguniform
      a: 0.1
      b: 1
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: loguniform
