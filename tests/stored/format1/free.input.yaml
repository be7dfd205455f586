theory:
  cobaya_ltb.FreeProfile:
    n_modes: 8
    z_max: 2.5
    contrast_at:
    - 1000
likelihood:
  cobaya_ltb.Union21: null
  cobaya_ltb.BAO: null
  cobaya_ltb.CMB: null
params:
  omegak_out:
    prior:
    - -0.05
    - 0.05
  profile_amplitude:
    prior:
      dist: loguniform
      a: 0.05
      b: 0.4
  profile_length: 2
sampler:
  cobaya_ltb.PCN:
    seed: 1
    max_samples: 4
    max_warmup: 200
output: free
