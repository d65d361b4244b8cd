"""The Matérn-3/2 process."""

from celerite2 import terms

from transitfit3.likelihood.noise.process import Process


class Noise(Process):
    """Its covariance at lag τ is σ² (1 + √3 τ/ρ) exp(−√3 τ/ρ)."""

    def term(self, amplitude: float, timescale: float, quality: float) -> terms.Term:
        return terms.Matern32Term(sigma=amplitude, rho=timescale, eps=0.01 / timescale)
