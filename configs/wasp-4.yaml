# One TESS sector. Sing's table is for the Kepler band, so there is no theory to compare with.
name: WASP-4 b
lightcurves:
  - target: TIC 402026209 # downloaded from MAST; or path: tess*402026209*_lc.fits
    sectors: 2
planets:
  - name: b
    period: 1.338231
    t0: 2458355.18466
