"""Priors, and the coordinates that walkers move in."""
