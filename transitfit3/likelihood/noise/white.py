"""Independent errors, all scaled by one factor. Other noise models add to these."""

from typing import ClassVar

from transitfit3.config.values import Prior


class Noise:
    """White noise."""

    #: What it adds to a light curve's parameters, by their keys under `noise` in the config.
    quantities: tuple[str, ...] = ()
    #: The values of those that are fitted only if the config mentions them.
    usually_fixed: ClassVar[dict[str, float]] = {}

    def default_priors(self, cadence: float) -> dict[str, Prior]:
        """The prior of each quantity, for points that are so many days apart."""
        return {}
