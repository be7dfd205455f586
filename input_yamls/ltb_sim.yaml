# The paper's test on simulated data (its section 4.4). The truth is flat LCDM with H0 = 70 and
# Omega_m = 0.3. As in the paper, the H data also shape the prior. The data come from
#   cobaya-ltb mock --output mock_lcdm --n-drift 0 --seed 0
# {examples} is the folder of the example inputs; for your own files, write an ordinary path.

theory:
  cobaya_ltb.LTB:
    function_prior: paper
    H_data: "{examples}/mock_lcdm/H.txt"
    H0_datum: null
    lambda_prior: gaussian
    z_max: 2.0
    t_star: 10.5

likelihood:
  cobaya_ltb.Distances:
    data_file: "{examples}/mock_lcdm/D.txt"
  cobaya_ltb.Chronometers:
    data_file: "{examples}/mock_lcdm/H.txt"
  cobaya_ltb.Density:
    data_file: "{examples}/mock_lcdm/rho.txt"

sampler:
  cobaya_ltb.PCN:
    min_ess: 4000

output: chains/ltb_sim
