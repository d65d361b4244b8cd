"""The damped simple harmonic oscillator (Foreman-Mackey et al. 2017)."""

import math
from typing import ClassVar

from celerite2 import terms

from transitfit3.config.values import Prior
from transitfit3.likelihood.noise.process import Process


class Noise(Process):
    """Its timescale is the undamped period. With a quality of 1/√2 it is granulation."""

    quantities = (*Process.quantities, "quality")
    usually_fixed: ClassVar = {"quality": math.sqrt(0.5)}

    def default_priors(self, cadence: float) -> dict[str, Prior]:
        return super().default_priors(cadence) | {"quality": Prior(loguniform=(0.1, 100))}

    def term(self, amplitude: float, timescale: float, quality: float) -> terms.Term:
        return terms.SHOTerm(sigma=amplitude, rho=timescale, Q=quality)
