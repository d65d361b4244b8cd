"""A band's offsets from each table and from real stars, and their tensions, for the summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from transitfit3.limb_darkening.profile import MEASURED, UNIT_CHANGES, LimbDarkening, measured
from transitfit3.results.estimates import estimate, gaussian
from transitfit3.results.like_for_like import LikeForLike, LinearEstimate
from transitfit3.support.arrays import FloatArray
from transitfit3.theory import real_stars
from transitfit3.theory.expectation import Theory

#: How far the adopted star is moved, in K and dex, to show what that does to a tension. The values
#: in a header are often wrong by as much.
_STEPS = {"teff": np.array([200, 0, 0]), "feh": np.array([0, 0, 0.2])}
#: Below this determinant of its response, a fit says nothing of one blend of h′₁ and h′₂.
_LEAST_RESPONSE = 1e-6


@dataclass(frozen=True)
class Offsets:
    """What one band's data say of any theory near the one that was fitted."""

    fit: LikeForLike
    fitted: LimbDarkening  # samples of the posterior
    red: float  # the factor by which noise that was not modelled makes the errors too small
    between_parts: FloatArray  # the variance that the parts' scatter adds to h′₁ and to h′₂

    def from_table(self, theory: Theory) -> dict[str, Any]:
        """The offsets of h′₁ and h′₂ from a table, their tension, and the like-for-like values.

        A like-for-like value is the fitted one less the offset: what this fit, with its law and its
        prior's pull, would have found if the star were the model atmosphere.
        """
        offsets, free = (self._drawn(e, theory) for e in (self.fit.offset, self.fit.prior_free))
        mean, covariance = offsets.mean(axis=0), self._covariance(offsets)
        expected = np.median(measured(self.fitted), axis=0) - offsets
        shifts = self._drawn(self.fit.coefficients, theory).mean(axis=0)
        free_variance = np.diag(self.fit.prior_free.covariance) + self.between_parts / self.red**2
        return {
            "like_for_like": _by_name(map(estimate, expected.T)),
            "like_for_like_coefficients": {
                name: np.mean(drawn) - shift
                for (name, drawn), shift in zip(
                    self.fitted.coefficients.items(), shifts, strict=True
                )
            },
            "prior_free_offset": _by_name(
                {"value": drawn.mean(), "sd": np.sqrt(variance), "theory_sd": drawn.std()}
                for drawn, variance in zip(free.T, free_variance, strict=True)
            ),
            "for_population": self._unshrunk(mean, covariance),
            "offset": _by_name(map(gaussian, mean, np.sqrt(np.diag(covariance)))),
            "tension": self._tension(mean, covariance),
            "real_stars": self._from_real_stars(theory, mean, covariance),
        }

    def sensitivity(self, theory: Theory) -> dict[str, list[dict[str, Any]]]:
        """The offsets and the tension for a lower and a higher Teff and [Fe/H], if on the grid."""
        offsets = self._drawn(self.fit.offset, theory)
        covariance, rows = self._covariance(offsets), {key: list[Any]() for key in _STEPS}
        here = self._at(theory, theory.star)
        for key, step in _STEPS.items():
            for star in filter(theory.grid.covers, (theory.star - step, theory.star + step)):
                moved = offsets.mean(axis=0) + self._at(theory, star) - here
                sigma = self._tension(moved, covariance)["sigma"]
                rows[key].append({"value": star[step > 0][0], "sigma": sigma} | _by_name(moved))
        return rows

    def _from_real_stars(
        self, theory: Theory, offset: FloatArray, covariance: FloatArray
    ) -> dict[str, Any] | None:
        """The tension with the mean of real stars, given their scatter; None if that is unknown."""
        if not (real := real_stars.offsets_from(theory)):
            return None
        # What this fit would measure of a true change of 1 in each of h′₁ and h′₂.
        response = self.fit.response(self.fit.offset, UNIT_CHANGES)
        spread = np.hypot(real.scatter, real.error)[:, None] * response
        return {
            "stars": real.stars,
            "mean": _by_name(real.mean),
            "scatter": _by_name(real.scatter),
            "tension": self._tension(offset - real.mean @ response, covariance + spread.T @ spread),
        }

    def _unshrunk(self, offset: FloatArray, covariance: FloatArray) -> dict[str, Any] | None:
        """The offsets and their covariance, scaled up so that a true offset comes back whole.

        Weak data shrink an offset towards zero, and would so dilute a mean over many stars. Scaled
        up, they have large errors in its place. It is None if the law cannot follow both.
        """
        response = self.fit.response(self.fit.offset, UNIT_CHANGES)
        if abs(np.linalg.det(response)) < _LEAST_RESPONSE:
            return None
        undo = np.linalg.inv(response)
        return {
            "offset": (offset @ undo).tolist(),
            "covariance": (undo.T @ covariance @ undo).tolist(),
        }

    def _at(self, theory: Theory, star: FloatArray) -> FloatArray:
        return self.fit.against(self.fit.offset, theory.grid.profile(star, "four-parameter"))

    def _drawn(self, of: LinearEstimate, theory: Theory) -> FloatArray:
        """An estimate by (draw, quantity), for each draw of the theory's uncertain profile."""
        return self.fit.against(of, theory.profiles("four-parameter"))

    def _covariance(self, drawn: FloatArray) -> FloatArray:
        """Of the offsets: from the noise, the theory's uncertainty and the parts' scatter."""
        of_noise = self.red**2 * self.fit.offset.covariance
        return np.asarray(of_noise + np.cov(drawn.T) + np.diag(self.between_parts))

    def _tension(self, offset: FloatArray, covariance: FloatArray) -> dict[str, Any]:
        """χ², and the deviation of one Gaussian variable, either way, that would be as rare."""
        freedom = min(len(self.fitted.coefficients), 2)  # the linear law ties h′₂ to h′₁
        tested = offset[:freedom]
        chi2 = float(tested @ np.linalg.pinv(covariance[:freedom, :freedom]) @ tested)
        log_chance = -chi2 / 2 if freedom == 2 else np.log(2) + special.log_ndtr(-np.sqrt(chi2))
        return {
            "chi2": chi2,
            "degrees_of_freedom": freedom,
            "sigma": abs(float(special.ndtri_exp(log_chance - np.log(2)))),
            "red_noise_factor": self.red,
            "widened_for_parts": bool(self.between_parts.any()),
        }


def _by_name(pair: Any) -> dict[str, Any]:
    return dict(zip(MEASURED, pair, strict=True))
