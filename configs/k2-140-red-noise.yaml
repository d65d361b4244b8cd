# Correlated noise, as a Gaussian process.
# Put the file, from the juliet repository (github.com/nespinoza/juliet), in configs/data/.
name: K2-140 b
lightcurves:
  - path: data/K2-140_lc.dat
    noise: matern32
planets:
  - {name: b, period: 6.5693, t0: 2457588.2838}
