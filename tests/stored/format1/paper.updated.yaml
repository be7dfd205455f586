theory:
  cobaya_ltb.LTB:
    function_prior: paper
    n_modes: 6
    lambda_prior: flat
    rho_mean: null
    H_data: moresco2012
    H0_datum:
    - 67.3
    - 1.2
    rho_data: null
    paper_rho_amplitude: 0.5
    paper_rho_length: 1.6
    accuracy: 1
    prior_record:
      sources:
        function_prior: paper
        H_data: moresco2012
        H0_datum: '[67.3, 1.2]'
        rho_data: None
        rho_mean: None
      H_data:
      - - 0.0
        - 0.09
        - 0.17
        - 0.179
        - 0.199
        - 0.27
        - 0.352
        - 0.4
        - 0.48
        - 0.593
        - 0.68
        - 0.781
        - 0.875
        - 0.88
        - 0.9
        - 1.037
        - 1.3
        - 1.43
        - 1.53
        - 1.75
      - - 67.3
        - 69.0
        - 83.0
        - 75.0
        - 75.0
        - 77.0
        - 83.0
        - 95.0
        - 97.0
        - 104.0
        - 92.0
        - 105.0
        - 125.0
        - 90.0
        - 117.0
        - 154.0
        - 168.0
        - 177.0
        - 140.0
        - 202.0
      - - 1.2
        - 12.0
        - 8.0
        - 4.0
        - 5.0
        - 14.0
        - 14.0
        - 17.0
        - 62.0
        - 13.0
        - 8.0
        - 12.0
        - 17.0
        - 40.0
        - 23.0
        - 20.0
        - 17.0
        - 18.0
        - 14.0
        - 40.0
      H_amplitude: 150.0
      H_length: 3.92
    z_max: 1.75
    t_star: 10.5
    derived_at: null
    format_version: 1
    stop_at_error: true
    speed: 20000
    version: 1.0.0
    params:
      omlh2:
        prior:
          min: 0.0
          max: 0.4841
        proposal: 0.02
        latex: \Omega_\Lambda h^2
      xi_H_0:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{0}
      xi_H_1:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{1}
      xi_H_2:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{2}
      xi_H_3:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{3}
      xi_H_4:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{4}
      xi_H_5:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{H}_{5}
      xi_rho_0:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{0}
      xi_rho_1:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{1}
      xi_rho_2:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{2}
      xi_rho_3:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{3}
      xi_rho_4:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{4}
      xi_rho_5:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^{\rho}_{5}
      H0:
        derived: true
        latex: H_0
      age:
        derived: true
        latex: t_0/\mathrm{Gyr}
      omegam:
        derived: true
        latex: \Omega_\mathrm{m}
      omegal:
        derived: true
        latex: \Omega_\Lambda
      omegak:
        derived: true
        latex: \Omega_k
    input_params:
    - omlh2
    - xi_H_0
    - xi_H_1
    - xi_H_2
    - xi_H_3
    - xi_H_4
    - xi_H_5
    - xi_rho_0
    - xi_rho_1
    - xi_rho_2
    - xi_rho_3
    - xi_rho_4
    - xi_rho_5
    output_params:
    - H0
    - age
    - omegam
    - omegal
    - omegak
likelihood:
  cobaya_ltb.Chronometers:
    data_file: null
    covariance_file: null
    dataset: null
    stop_at_error: true
    speed: 100000
    type: []
    version: 1.0.0
    input_params: []
    output_params: []
params:
  omlh2:
    prior:
      min: 0.0
      max: 0.4841
    proposal: 0.02
    latex: \Omega_\Lambda h^2
  xi_H_0:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{0}
  xi_H_1:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{1}
  xi_H_2:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{2}
  xi_H_3:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{3}
  xi_H_4:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{4}
  xi_H_5:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{H}_{5}
  xi_rho_0:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{0}
  xi_rho_1:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{1}
  xi_rho_2:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{2}
  xi_rho_3:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{3}
  xi_rho_4:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{4}
  xi_rho_5:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^{\rho}_{5}
  H0:
    derived: true
    latex: H_0
  age:
    derived: true
    latex: t_0/\mathrm{Gyr}
  omegam:
    derived: true
    latex: \Omega_\mathrm{m}
  omegal:
    derived: true
    latex: \Omega_\Lambda
  omegak:
    derived: true
    latex: \Omega_k
sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 1000
    max_samples: 4
    reference: fitted
    beta: auto
    max_warmup: 200
    max_tries: 20000
    output_every: 1
    seed: 1
    sampler_type: mcmc
    version: 1.0.0
    supports_periodic_params: false
output: paper
version: 3.6.2
