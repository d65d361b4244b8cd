# An eccentric orbit. The transits' length constrains it only once the star's density is known.
name: Kepler-6 b, eccentric
star:
  teff: 5647
  logg: 4.24
  feh: 0.34
  density: {normal: [0.63, 0.06]} # g/cm³; an illustration, to be replaced by your own
lightcurves:
  - path: ../transitfit3/data/kplr010874614-2009131105131_llc.fits
planets:
  - name: b
    period: 3.234699282
    t0: 2454954.48657
    eccentricity: {uniform: [0, 0.5]}
