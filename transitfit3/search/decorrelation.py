"""A rough decorrelation, so that systematics do not mislead the search for transits.

The transit is not yet known, so it cannot be modelled. But it is smooth, and hardly shows in the
second differences of the flux. The coefficients are therefore fitted to those. Columns that are
smooth too, such as the airmass, do not show there either, and are left to the search's baseline.
"""

from dataclasses import replace

import numpy as np

from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.support.arrays import median

#: A combination of the columns is removed if it stands so many standard errors from zero. Second
#: differences are correlated, so this is about 3.5σ.
_SIGNIFICANT = 5
_FEWEST_POINTS = 30


def roughly_decorrelated(curve: LightCurve) -> LightCurve:
    """The light curve less what its regressors explain of its changes from point to point."""
    if not curve.regressors or curve.time.size < _FEWEST_POINTS + 2 * len(curve.regressors):
        return curve
    columns = np.transpose([values - median(values) for values in curve.regressors.values()])
    columns /= np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1)
    spans = curve.time[2:] - curve.time[:-2]
    is_unbroken = spans < 3 * median(spans)
    design, changes = (np.diff(values, 2, axis=0)[is_unbroken] for values in (columns, curve.flux))
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    amounts = changes @ left
    is_real = np.abs(amounts) > _SIGNIFICANT * np.std(changes - left @ amounts)
    is_real &= singular > 1e-6 * singular[0]
    flux = curve.flux - columns @ (amounts[is_real] / singular[is_real] @ right[is_real])
    # A column may share the flux's noise and not its slow changes, as a comparison star's counts
    # do. Removing it would then put its own slow changes in.
    return (
        replace(curve, flux=flux) if is_real.any() and flux.var() < 2 * curve.flux.var() else curve
    )
