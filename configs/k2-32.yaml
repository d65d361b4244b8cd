# Three planets that share their star's limb darkening and density.
# Put the file, from the juliet repository (github.com/nespinoza/juliet), in configs/data/.
name: K2-32 b, c and d
star:
  density: 2.0 # only a start: it is fitted, and sets each planet's a/R*
lightcurves:
  - path: data/K2-32_lc.dat
    band: kepler
planets:
  - {name: b, period: 8.992, t0: 2456909.92}
  - {name: c, period: 20.66, t0: 2456961.41}
  - {name: d, period: 31.71, t0: 2456903.79}
