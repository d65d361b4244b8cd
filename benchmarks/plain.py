"""The script that an astronomer would write: batman, emcee's default move, and Kipping's α.

It has transitfit3's points, likelihood and priors. It spares batman the 59 s exposure, and
evaluates it in transit only, as batman itself does.
"""

import batman
import emcee
import numpy as np

from transitfit3.limb_darkening import cone, criteria

NAMES = "b.t0", "b.period", "b.radius_ratio", "b.duration", "b.impact", "kepler.error_scale"
NAMES += "kepler.alpha_h", "kepler.alpha_r", "kepler.alpha_theta"


def log_prior(rows, bounds):
    """The default priors, for one row or many."""
    _, _, k, _, impact, scale, *alpha = rows.T
    inside = np.all((rows > bounds[0]) & (rows < bounds[1]), axis=-1) & (impact < 1 + k)
    with np.errstate(invalid="ignore"):
        inside &= criteria.meets_criteria(*cone.from_alpha(*alpha))
        return np.where(inside, -np.log(scale * (1 + k)), -np.inf)


class Posterior:
    def __init__(self, points, bounds, start):
        self.bounds, self.zero = bounds, np.floor(points["time"][0])
        self.time, self.flux, self.error = (
            np.asarray(points[k]) for k in ("time", "flux", "error")
        )
        self.windows = [np.flatnonzero(points["window"] == w) for w in np.unique(points["window"])]
        self.designs = [np.vander(self.time[w] - self.time[w].mean(), 3) for w in self.windows]
        self.model = batman.TransitModel(self.parameters(start), self.time - self.zero)

    def parameters(self, row):
        t0, period, k, duration, impact, _, *alpha = row
        p = batman.TransitParams()
        p.t0, p.per, p.rp, p.ecc, p.w = t0 - self.zero, period, k, 0.0, 90.0
        p.a = np.sqrt(
            impact**2 + ((1 + k) ** 2 - impact**2) / np.sin(np.pi * duration / period) ** 2
        )
        p.inc = np.degrees(np.arccos(impact / p.a))
        p.limb_dark, p.u = "nonlinear", [0.0, *cone.from_alpha(*alpha)]
        return p

    def __call__(self, row):
        total, scale = float(log_prior(row, self.bounds)), row[5]
        if total == -np.inf:
            return total
        transit = self.model.light_curve(self.parameters(row))
        for rows, design in zip(self.windows, self.designs, strict=True):
            columns = design * (transit[rows] / self.error[rows])[:, None]
            data, normal = self.flux[rows] / self.error[rows], columns.T @ columns
            residual = data - columns @ np.linalg.solve(normal, columns.T @ data)
            total -= residual @ residual / (2 * scale**2) + (rows.size - 3) * np.log(scale)
            total -= np.linalg.slogdet(normal)[1] / 2
        return total


def sample(posterior, start, steps, **options):
    sampler = emcee.EnsembleSampler(*start.shape, posterior, **options)
    state = emcee.State(start, random_state=np.random.RandomState(0).get_state())
    sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    return sampler
