# How inhomogeneous may the universe around us be? A free profile with a simultaneous big bang,
# fitted to Union 2.1 (statistical errors only), chronometers, BAO, the CMB and kSZ. All data are
# bundled. ltb_flrw.yaml is flat LCDM on the same data.

theory:
  cobaya_ltb.FreeProfile:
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

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 4000

output: chains/ltb_copernican
