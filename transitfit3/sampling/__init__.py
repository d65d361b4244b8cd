"""Sampling a log density, and testing the samples. This package knows no astronomy.

Sequential Monte Carlo (`smc`) first maps the density, at times under an `umbrella`. A `proposal` is
fitted to its particles: a `transport` map, and a Student-t `mixture` for each block of coordinates.
The walkers, which are independent Metropolis chains that emcee runs, draw their `moves` from it.
The `sampler` lengthens the `chain` until it passes the tests of `convergence` and
`importance_check`.
"""
