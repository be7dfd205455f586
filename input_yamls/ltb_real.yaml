# The published analysis of Bester, Larena & Bishop (2015).
#
# It is here to be reproduced. For new work start from ltb_copernican.yaml, because:
# - the H(z) data and H0 shape the prior and also enter the likelihood, so they count twice;
# - the supernova calibration is fixed at h = 0.7, which is what makes H0 look so precise;
# - moduli are converted to distances with errors scaled by the observed distance, which
#   raises H0 by about one sigma; and the supernova errors are statistical only;
# - the H0 value is Planck's, which was derived by assuming the homogeneity under test;
# - the hyperparameters are fixed, and those of the density were picked by hand.

theory:
  cobaya_ltb.LTB:
    function_prior: paper
    lambda_prior: flat
    z_max: 1.75
    t_star: 10.5

likelihood:
  cobaya_ltb.Union21:
    observable: distances
  cobaya_ltb.Chronometers:
    dataset: moresco2012
  planck2013_H0:
    external: "lambda _self: -0.5 * ((_self.provider.get_param('H0') - 67.3) / 1.2) ** 2"
    requires: [H0]

sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 5000

output: chains/ltb_real
