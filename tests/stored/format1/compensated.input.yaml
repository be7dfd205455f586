theory:
  cobaya_ltb.ParametricVoid:
    model: compensated
likelihood:
  cobaya_ltb.Chronometers: null
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: compensated
