theory:
  cobaya_ltb.FreeProfile:
    n_modes: 10
    cosmic_variance: false
    accuracy: 1
    z_max: 2.5
    t_star: 10.5
    derived_at: null
    contrast_at: null
    format_version: 1
    stop_at_error: true
    speed: 10000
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
      omegak_out:
        value: 0.0
        latex: \Omega_k^\mathrm{out}
      profile_amplitude:
        value: 0.2
        latex: \sigma_f
      profile_length:
        value: 1.5
        latex: \ell_f
      xi_f_0:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{0}
      xi_f_1:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{1}
      xi_f_2:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{2}
      xi_f_3:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{3}
      xi_f_4:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{4}
      xi_f_5:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{5}
      xi_f_6:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{6}
      xi_f_7:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{7}
      xi_f_8:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{8}
      xi_f_9:
        prior:
          dist: norm
          loc: 0
          scale: 1
        ref:
          dist: norm
          loc: 0
          scale: 0.1
        proposal: 0.1
        latex: \xi^f_{9}
      omlh2:
        derived: true
        latex: \Omega_\Lambda h^2
        min: 0.0
      H0_ladder:
        derived: true
        latex: H_0^\mathrm{ladder}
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
    - omegak_out
    - profile_amplitude
    - profile_length
    - xi_f_0
    - xi_f_1
    - xi_f_2
    - xi_f_3
    - xi_f_4
    - xi_f_5
    - xi_f_6
    - xi_f_7
    - xi_f_8
    - xi_f_9
    output_params:
    - omlh2
    - H0_ladder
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
  cobaya_ltb.BAO:
    data_file: null
    covariance_file: null
    columns: null
    column_units: null
    covariance_kind: null
    dataset: null
    rs_fid: null
    rs_rescale: null
    ruler: flrw
    type: BAO
    stop_at_error: true
    speed: 100000
    mock_file: null
    version: 1.3.0
    input_params:
    - rdrag
    output_params: []
params:
  rdrag:
    prior:
      min: 100
      max: 200
    proposal: 1
    latex: r_\mathrm{d}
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
  omegak_out:
    value: 0.0
    latex: \Omega_k^\mathrm{out}
  profile_amplitude:
    value: 0.2
    latex: \sigma_f
  profile_length:
    value: 1.5
    latex: \ell_f
  xi_f_0:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{0}
  xi_f_1:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{1}
  xi_f_2:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{2}
  xi_f_3:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{3}
  xi_f_4:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{4}
  xi_f_5:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{5}
  xi_f_6:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{6}
  xi_f_7:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{7}
  xi_f_8:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{8}
  xi_f_9:
    prior:
      dist: norm
      loc: 0
      scale: 1
    ref:
      dist: norm
      loc: 0
      scale: 0.1
    proposal: 0.1
    latex: \xi^f_{9}
  omlh2:
    derived: true
    latex: \Omega_\Lambda h^2
    min: 0.0
  H0_ladder:
    derived: true
    latex: H_0^\mathrm{ladder}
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
  chi2__BAO:
    latex: \chi^2_\mathrm{BAO}
    derived: true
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
    max_warmup: 200
    max_tries: 20000
    output_every: 1
    seed: 1
    sampler_type: mcmc
    supports_periodic_params: true
    version: 1.3.0
output: followers
version: 3.6.2
