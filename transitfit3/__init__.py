"""Fit exoplanet transits with free, physical three-parameter limb darkening.

The names in ``__all__`` are the public interface; the subpackages are not. They are imported on
first use, so that the command line can answer before numba and astropy have loaded.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from transitfit3.fitting.fitter import Fitter
    from transitfit3.fitting.likelihood import Likelihood
    from transitfit3.fitting.result import Result
    from transitfit3.limb_darkening.profile import LimbDarkening
    from transitfit3.parameters.parameter import Parameter
    from transitfit3.signals.component import Component
    from transitfit3.spectra.fitter import SpectrumFitter
    from transitfit3.spectra.spectrum import Spectrum
    from transitfit3.support.errors import InputError
    from transitfit3.theory.tables import theoretical_limb_darkening
    from transitfit3.transit.model import TransitModel, occulted_flux
    from transitfit3.transit.planet import Planet

__version__ = "0.2.0"

__all__ = [
    "Component",
    "Fitter",
    "InputError",
    "Likelihood",
    "LimbDarkening",
    "Parameter",
    "Planet",
    "Result",
    "Spectrum",
    "SpectrumFitter",
    "TransitModel",
    "occulted_flux",
    "theoretical_limb_darkening",
]

_HOMES = {
    "Component": "signals.component",
    "Fitter": "fitting.fitter",
    "InputError": "support.errors",
    "Likelihood": "fitting.likelihood",
    "LimbDarkening": "limb_darkening.profile",
    "Parameter": "parameters.parameter",
    "Planet": "transit.planet",
    "Result": "fitting.result",
    "Spectrum": "spectra.spectrum",
    "SpectrumFitter": "spectra.fitter",
    "TransitModel": "transit.model",
    "occulted_flux": "transit.model",
    "theoretical_limb_darkening": "theory.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
