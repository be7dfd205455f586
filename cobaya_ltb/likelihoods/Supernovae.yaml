# pantheonplus, pantheonplusshoes, desdovekie, desy5 or union3, from Cobaya's packages path.
dataset: pantheonplus
# false marginalises the absolute magnitude. true uses the parameter Mb, which needs a prior.
use_abs_mag: false
# Label for Cobaya's summed chi2.
type: SN
