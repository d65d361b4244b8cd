# Four transits in short cadence: the limb darkening is well measured.
name: HAT-P-7 b
star:
  teff: {normal: [6440, 80]}
  logg: 4.019
  feh: 0.14
lightcurves:
  - target: KIC 10666592 # downloaded from MAST; or path: kplr010666592-*_slc.fits
    cadence: short
    quarters: 0
planets:
  - name: b
    period: 2.204735417
    t0: 2454954.3585417
