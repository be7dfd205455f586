theory:
  cobaya_ltb.ParametricVoid:
    model: compensated
    z_max: 2.0
    t_star: 10.5
    derived_at: null
    contrast_at: null
    format_version: 1
    stop_at_error: true
    speed: 5000
    version: 1.3.0
    params:
      H0_out:
        prior:
          min: 50
          max: 90
        proposal: 0.8
        latex: H_0^\mathrm{out}
      omegam_out:
        prior:
          min: 0.1
          max: 0.6
        proposal: 0.01
        latex: \Omega_\mathrm{m}^\mathrm{out}
      void_depth:
        prior:
          min: -0.5
          max: 0.8
        proposal: 0.026000000000000002
        latex: 1-\rho_\mathrm{in}/\rho_\mathrm{out}
      void_radius:
        prior:
          min: 100
          max: 4500
        proposal: 88.0
        latex: r_\mathrm{void}/\mathrm{Mpc}
      omlh2:
        derived: true
        latex: \Omega_\Lambda h^2
        min: 0.0
      H0:
        derived: true
        latex: H_0
        min: 0.0
      age:
        derived: true
        latex: t_0/\mathrm{Gyr}
        min: 10.5
      omegam:
        derived: true
        latex: \Omega_\mathrm{m}
        min: 0.0
      omegal:
        derived: true
        latex: \Omega_\Lambda
        min: 0.0
      omegak:
        derived: true
        latex: \Omega_k
        max: 1.0
    input_params:
    - H0_out
    - omegam_out
    - void_depth
    - void_radius
    output_params:
    - omlh2
    - H0
    - age
    - omegam
    - omegal
    - omegak
likelihood:
  cobaya_ltb.Union21:
    data_file: null
    covariance_file: null
    columns: null
    column_units: null
    covariance_kind: null
    observable: magnitudes
    offset: null
    type: SN
    stop_at_error: true
    speed: 100000
    mock_file: null
    version: 1.3.0
    input_params: []
    output_params: []
params:
  H0_out:
    latex: H_0^\mathrm{out}
    value: 70
  omegam_out:
    latex: \Omega_\mathrm{m}^\mathrm{out}
    value: 0.3
  void_depth:
    prior:
    - -0.5
    - 0.8
    proposal: 0.026000000000000002
    latex: 1-\rho_\mathrm{in}/\rho_\mathrm{out}
  void_radius:
    prior:
    - 100
    - 4500
    proposal: 88.0
    latex: r_\mathrm{void}/\mathrm{Mpc}
  omlh2:
    derived: true
    latex: \Omega_\Lambda h^2
    min: 0.0
  H0:
    derived: true
    latex: H_0
    min: 0.0
  age:
    derived: true
    latex: t_0/\mathrm{Gyr}
    min: 10.5
  omegam:
    derived: true
    latex: \Omega_\mathrm{m}
    min: 0.0
  omegal:
    derived: true
    latex: \Omega_\Lambda
    min: 0.0
  omegak:
    derived: true
    latex: \Omega_k
    max: 1.0
  chi2__SN:
    latex: \chi^2_\mathrm{SN}
    derived: true
sampler:
  cobaya_ltb.PCN:
    Rminus1_stop: 0.01
    min_ess: 1000
    Rhat_stop: 1.01
    max_samples: 4
    reference: fitted
    beta: auto
    search_calls: auto
    max_warmup: 200
    max_tries: 20000
    output_every: 1
    seed: 3
    sampler_type: mcmc
    supports_periodic_params: true
    version: 1.3.0
output: mixture
version: 3.6.2
