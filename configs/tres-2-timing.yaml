# The time of each of some 400 transits, and the ephemeris through them.
name: TrES-2 b, transit times
star: {teff: 5820, logg: 4.457, feh: -0.06}
lightcurves:
  - target: KIC 11446443 # downloaded from MAST; or path: kplr011446443-*_slc.fits
    cadence: short
    quarters: [1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 13, 14, 15, 17]
planets:
  - name: b
    period: 2.470613377
    t0: 2454955.763305
    transit_times: true
