# Stop once all three hold: R-1 of the means is below this, as in Cobaya's mcmc but on split chains...
Rminus1_stop: 0.01
# ...every parameter has this many effective samples over all chains, in its bulk and its tails...
min_ess: 1000
# ...and its rank-normalised R-hat is below this.
Rhat_stop: 1.01
# Stop in any case at this many rows (accepted points) in each chain.
max_samples: .inf
# What the steps are taken about. fitted: a Gaussian fitted during warm-up, then frozen.
# prior: the prior, as in the paper, which is far slower.
reference: fitted
# The step size, above 0 and up to 1 (independent proposals); auto tunes it during warm-up.
beta: auto
# Calls of the model to spend on the search for other modes, summed over the chains. auto is 500 for
# each parameter that is not a latent, or 200 in all with CAMB or CLASS. 0 skips the search.
search_calls: auto
# The most steps of warm-up, summed over the chains. It usually ends far sooner.
max_warmup: 64000
# Give up after this many rejections in a row, or tries for a starting point.
max_tries: 20000
# Seconds between writes of the chain and its checkpoint.
output_every: 1
# A whole number makes the run reproducible.
seed: null
# Tells GetDist how to treat the output.
sampler_type: mcmc
# Tells Cobaya that periodic parameters wrap.
supports_periodic_params: true
