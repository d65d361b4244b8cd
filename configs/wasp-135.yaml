# A ground-based night, decorrelated against airmass and seeing, with its first minutes masked.
# Put the file, from github.com/Jtearwicker/WASP-135b, in configs/data/.
name: WASP-135 b
lightcurves:
  - path: data/WASP-135b_AIJ_Measurements.xls
    decorrelate: [AIRMASS, FWHM_Mean]
    baseline_degree: 1
    mask: [[2458962.77, 2458962.779]]
planets:
  - {name: b, period: 1.4013794, t0: 2458962.862}
