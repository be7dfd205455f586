theory:
  cobaya_ltb.ParametricVoid:
    model: gbh
    z_max: 2.0
    t_star: 10.5
    derived_at: null
    format_version: 1
    stop_at_error: true
    speed: 400
    version: 1.0.0
    params:
      gbh_H0:
        prior:
          min: 50
          max: 95
        proposal: 0.9
        latex: 1/t_0
      omega_in:
        prior:
          min: 0.02
          max: 1
        proposal: 0.0196
        latex: \Omega_\mathrm{in}
      void_radius:
        prior:
          min: 300
          max: 5000
        proposal: 94.0
        latex: r_0/\mathrm{Mpc}
      void_width:
        prior:
          min: 200
          max: 3000
        proposal: 56.0
        latex: \Delta r/\mathrm{Mpc}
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
    - gbh_H0
    - omega_in
    - void_radius
    - void_width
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
  gbh_H0:
    prior:
      min: 50
      max: 95
    proposal: 0.9
    latex: 1/t_0
  omega_in:
    prior:
      min: 0.02
      max: 1
    proposal: 0.0196
    latex: \Omega_\mathrm{in}
  void_radius:
    prior:
      min: 300
      max: 5000
    proposal: 94.0
    latex: r_0/\mathrm{Mpc}
  void_width:
    prior:
      min: 200
      max: 3000
    proposal: 56.0
    latex: \Delta r/\mathrm{Mpc}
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
output: gbh
version: 3.6.2
