"""Noise models. Each is the class `Noise` in the module that has its name in the config."""

from importlib import import_module

from transitfit3.likelihood.noise.white import Noise


def noise_named(name: str) -> Noise:
    """The noise model of this name."""
    return import_module(f"{__name__}.{name}").Noise()
