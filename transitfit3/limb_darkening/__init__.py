"""Limb-darkening laws, their physical regions, and model-atmosphere tables."""
