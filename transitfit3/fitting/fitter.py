"""A whole fit as users hold it: from settings to a stored result."""

import os
from collections.abc import Callable, Iterable
from typing import Any, Self

from transitfit3.fitting.job import FitJob
from transitfit3.fitting.likelihood import Likelihood, LogPosterior
from transitfit3.fitting.result import Result
from transitfit3.fitting.settings import entries_of, noise_priors
from transitfit3.fitting.user_code import UserCode
from transitfit3.signals.component import Component


class Fitter:
    """Finds the transits, clips outliers and samples the posterior until it has converged.

    Parameters
    ----------
    lightcurves
        A path, an astropy Table or TimeSeries, a lightkurve object or a tuple (time, flux, error);
        a dict of a light curve's config keys, with one of those as 'data'; or a list of these.
    planets
        A dict of a planet's config keys, a name such as 'WASP-12 b' to look up, a Planet to start
        from, or a list of these.
    components : list of Component
        Your own additions to the model of the flux.
    log_prior : callable, optional
        Your own addition to the log prior. It is given a mapping from the names of the posterior's
        columns, derived ones too, to arrays of samples, and returns an array of the same length.
    **settings
        The config's other keys: name, star, limb_darkening, sampler and output.

    Examples
    --------
    >>> result = Fitter((time, flux), {"period": 3.2347, "t0": 121.487}).run()  # doctest: +SKIP
    """

    def __init__(
        self,
        lightcurves: Any,
        planets: Any,
        *,
        components: Iterable[Component] = (),
        log_prior: Callable[..., Any] | None = None,
        **settings: Any,
    ) -> None:
        user_code = UserCode.of(components, log_prior)
        self._job = FitJob.from_arguments(lightcurves, planets, settings, user_code)

    @classmethod
    def from_config(
        cls,
        path: str | os.PathLike[str],
        *,
        components: Iterable[Component] = (),
        log_prior: Callable[..., Any] | None = None,
    ) -> Self:
        """The fit that a YAML file describes, with any components and log prior of your own."""
        fitter = cls.__new__(cls)
        fitter._job = FitJob.from_file(path, UserCode.of(components, log_prior))
        return fitter

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the points that the fit uses, for another sampler."""
        best, config = self._job.prepared.best, self._job.resolved.config
        values, held = best.space.named(best.parameters), dict(best.space.fixed)
        entries = entries_of(config, best.likelihood.windows.datasets)
        for dataset, entry in zip(best.space.model.datasets, entries, strict=True):
            asked = noise_priors(entry)  # automatic noise neither adds a name nor takes one away
            for name, key in dataset.keys.items():
                if name in asked and asked[name].fixed is None:
                    held.pop(key, None)
                elif name != "dilution":
                    held[key] = float(values[key])
        return Likelihood._of(best.likelihood, held)

    @property
    def log_posterior(self) -> LogPosterior:
        """The log posterior that `run` samples, for another sampler.

        Call it as `likelihood` is called: with one row or many, in the order of its `names`.
        It includes every prior and is a density in those very parameters, up to a constant.
        """
        return LogPosterior(self._job.prepared.posterior)

    @property
    def best_fit(self) -> dict[str, float]:
        """The values at the posterior's peak, by each name of `likelihood` and `log_posterior`."""
        best = self._job.prepared.best
        values, names = best.space.named(best.parameters), self.likelihood.names
        return {name: float(values[name]) for name in (*names, *self.log_posterior.names)}

    def run(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        resume: bool = False,
        overwrite: bool = False,
        report: bool = True,
        progress: bool = True,
    ) -> Result:
        """Sample the posterior. Check the result's `converged` and `warnings`.

        Parameters
        ----------
        output : path, optional
            The folder for the results. Default: the config's; with neither, nothing is written.
        resume : bool
            Go on from the folder's checkpoint, if it has one.
        overwrite : bool
            Replace an earlier fit in the folder. It stays loadable until the new one is whole.
        report : bool
            Write the figures, report.html and parameters.tex too.
        progress : bool
            Show the phases on standard error, with a bar if that is a terminal.
        """
        return self._job.run(
            output, resume=resume, overwrite=overwrite, report=report, progress=progress
        )
