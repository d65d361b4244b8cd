# For `transitfit3 simulate`: a bright star in short cadence, whose limb darkening is well measured.
# Bare numbers are the truth.
name: Simulated hot Jupiter
star: {teff: 5800, logg: 4.4, feh: 0.0}
lightcurves:
  - simulate: {start: 2455000, days: 27, scatter: 1.0e-4, variability: 0.002}
    band: kepler
    exposure: 60 s
planets:
  - name: b
    period: 3.0
    t0: 2455001.2
    radius_ratio: 0.11
    impact: 0.3
    duration: 0.125
limb_darkening:
  coefficients: {c2: 1.40, c3: -1.01, c4: 0.29}
