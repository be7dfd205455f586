theory:
  cobaya_ltb.ParametricVoid:
    model: compensated
likelihood:
  cobaya_ltb.Union21: null
params:
  H0_out: 70
  omegam_out: 0.3
  void_depth:
    prior:
    - -0.5
    - 0.8
  void_radius:
    prior:
    - 100
    - 4500
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: slices
