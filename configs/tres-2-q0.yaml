# Four transits near the limb: the prior dominates the limb darkening.
name: TrES-2 b, quarter 0
star: {teff: 5820, logg: 4.457, feh: -0.06}
lightcurves:
  - target: KIC 11446443 # downloaded from MAST; or path: kplr011446443-*_slc.fits
    cadence: short
    quarters: 0
planets:
  - name: b
    period: 2.470613377
    t0: 2454955.763305
