# How much inhomogeneity is allowed beyond LCDM's cosmic variance? This adds a smooth profile of
# unknown size. Quote the upper limit on profile_amplitude. The data are ltb_copernican.yaml's.

theory:
  cobaya_ltb.FreeProfile:
    cosmic_variance: true
    contrast_at: [100, 300, 1000, 2000, 3000]  # Mpc

likelihood:
  cobaya_ltb.Union21:
  cobaya_ltb.Chronometers:
    dataset: favale2023
  cobaya_ltb.BAO:
    dataset: desi_dr2
  cobaya_ltb.CMB:
  cobaya_ltb.KSZ:
    ordinary: true  # LCDM's own flows make kSZ power too
    power_factor: sampled  # gas is smoother than the matter, by an unknown factor

params:
  profile_amplitude:
    prior: {min: 0, max: 0.2}

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_excess
