# Every setting of this fit. Run it to repeat the fit.
name: Kepler-6 b
star:
  teff:
    normal: [5647.0, 100.0]
  logg:
    normal: [4.24, 0.1]
  feh:
    normal: [0.34, 0.1]
  radius:
    normal: [1.184, 0.118]
lightcurves:
- path: [kplr010874614-2009131105131_llc.fits]
  quarters: []
  campaigns: []
  sectors: []
  name: kepler
  band: kepler
  columns: {}
  quality: default
  mask: []
  window: 1.5
  baseline_degree: 2
  decorrelate: []
  clip: 5.0
  error_scale:
    loguniform: [0.01, 100.0]
  dilution: {fixed: 0.0}
planets:
- name: b
  period:
    uniform: [3.20235228918, 3.2670462748199998]
    start: 3.234699282
  t0:
    uniform: [2454953.6455481867, 2454955.3275918136]
    start: 2454954.48657
  radius_ratio:
    uniform: [0.0, 1.0]
  impact:
    uniform: [0.0, 1+k]
  duration:
    uniform: [0.0, 1.078233094]
  eccentricity: {fixed: 0.0}
  radius_ratio_per_band: false
  transit_times: false
  skip_transits: []
limb_darkening:
  law: sing
  prior: kipping
  coefficients: {}
  model_error: {h1_prime: 0.01, h2_prime: 0.015, limb_intensity: 0.1}
  bands:
    kepler:
      law: sing
      prior: kipping
      coefficients: {}
      model_error: {h1_prime: 0.01, h2_prime: 0.015, limb_intensity: 0.1}
sampler: {seed: 0, walkers: 20, max_steps: 20000, min_ess: 2000, threads: 1, coordinates: c, prior_only: false}
