"""Limb darkening from model atmospheres."""
