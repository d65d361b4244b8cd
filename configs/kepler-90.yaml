# A single transit each of two planets, on a variable star. Their periods stay fixed.
name: Kepler-90 g and h
lightcurves:
  - target: KIC 11442793 # downloaded from MAST; or path: kplr011442793-*_llc.fits
    quarters: [3, 4, 5]
planets:
  - {name: g, period: 210.6014, t0: 2454980.0569}
  - {name: h, period: 331.5973, t0: 2454973.4989}
