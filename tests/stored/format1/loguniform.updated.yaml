theory:
  cobaya_ltb.LTB:
    function_prior: lognormal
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
    prior_record: null
    z_max: 2.0
    t_star: 10.5
    derived_at:
      rho:
      - 1
    format_version: 1
    stop_at_error: true
    speed: 20000
    version: 1.0.0
    params:
      omlh2:
        prior:
          min: 0.0
          max: 0.55
        proposal: 0.02
        latex: \Omega_\Lambda h^2
      H_amplitude:
        value: 0.3
        latex: \sigma_{\ln H}
      H_length:
        value: 1.0
        latex: \ell_H
      rho_amplitude:
        value: 0.5
        latex: \sigma_{\ln\rho}
      rho_length:
        value: 1.0
        latex: \ell_\rho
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
      rho_z1:
        derived: true
        latex: \rho(z=1)
    input_params:
    - rho_amplitude
    - omlh2
    - H_amplitude
    - H_length
    - rho_length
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
    - rho_z1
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
prior:
  some_lambda: 'lambda omlh2: 0 if omlh2 > 0.1 else -np.inf'
params:
  rho_amplitude:
    latex: \sigma_{\ln\rho}
    prior:
      dist: loguniform
      a: 0.1
      b: 1
  omlh2:
    prior:
      min: 0.0
      max: 0.55
    proposal: 0.02
    latex: \Omega_\Lambda h^2
  H_amplitude:
    value: 0.3
    latex: \sigma_{\ln H}
  H_length:
    value: 1.0
    latex: \ell_H
  rho_length:
    value: 1.0
    latex: \ell_\rho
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
  rho_z1:
    derived: true
    latex: \rho(z=1)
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
output: loguniform
version: 3.6.2
