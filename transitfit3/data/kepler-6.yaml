# Three transits of Kepler-6 b, from Kepler's quarter 0.
name: Kepler-6 b
star: # for the comparison with Sing (2010); the file's own [Fe/H] is a placeholder
  teff: 5647
  logg: 4.24
  feh: 0.34
lightcurves:
  - path: kplr010874614-2009131105131_llc.fits
planets:
  - name: b
    period: 3.234699282 # days
    t0: 2454954.48657 # BJD_TDB
