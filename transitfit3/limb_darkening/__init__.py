"""Limb-darkening laws, and their physical regions."""
