# A forecast in which redshift drift measures Lambda, whose prior is flat. The truth is a void,
# 40% deep and 1 Gpc in radius, with omlh2 = 0.343. Remove RedshiftDrift to see Lambda's
# posterior fall back to its prior. The data come from
#   cobaya-ltb mock --output mock_void --model lambda_void --set depth=0.4 --set radius=1000 \
#     --z-max 1.75 --even --noise-free --n-D 43 --n-H 43 --n-drift 43 --n-rho 0 \
#     --error-D 0.01 0 --error-H 0.02 0
# {examples} is the folder of the example inputs; for your own files, write an ordinary path.

theory:
  cobaya_ltb.LTB:
    function_prior: lognormal
    lambda_prior: flat
    z_max: 1.75
    t_star: 10.5

likelihood:
  cobaya_ltb.Distances:
    data_file: "{examples}/mock_void/D.txt"
  cobaya_ltb.Chronometers:
    data_file: "{examples}/mock_void/H.txt"
  cobaya_ltb.RedshiftDrift:
    data_file: "{examples}/mock_void/drift.txt"

sampler:
  cobaya_ltb.PCN:
    min_ess: 4000

output: chains/ltb_drift
