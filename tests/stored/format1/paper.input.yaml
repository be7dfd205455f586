theory:
  cobaya_ltb.LTB:
    function_prior: paper
    n_modes: 6
    z_max: 1.75
likelihood:
  cobaya_ltb.Chronometers: null
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: paper
