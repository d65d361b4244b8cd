"""The Matérn-3/2 process."""

import math

from transitfit3.likelihood.noise.process import Process
from transitfit3.support.arrays import Values


class Noise(Process):
    """Its covariance at lag τ is σ² (1 + √3 τ/ρ) exp(−√3 τ/ρ): a critically damped oscillator."""

    def oscillator(self, noise: Values) -> tuple[Values, Values]:
        return math.sqrt(3) / noise["timescale"], 0.5
