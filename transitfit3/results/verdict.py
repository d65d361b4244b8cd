"""A band's comparison with theory, in words."""

from typing import Any

from transitfit3.posterior.darkening import BandPrior

#: From this temperature in K up, stars have no magnetic wind to brake them, and most spin fast.
HOT = 7000
_SYMBOLS = "h′₁", "h′₂"
_SOURCES = {"config": "from the config", "header": "as in the file's header", "assumed": "assumed"}
_SOURCES |= {"catalogue": "from TEPCat"}


def verdict(band: BandPrior, comparison: dict[str, Any], converged: bool) -> str:
    """Say in a sentence or two what a band's comparison shows."""
    if not band.names:
        return "The limb darkening was fixed, not measured."
    is_free = band.is_free and "has_log_prior" not in comparison
    if "offset" not in comparison and comparison["prior_dominated"] and not is_free:
        return "The limb darkening was held by its prior, so it is no test of theory."
    if not converged:
        return "The fit did not converge, so no tension with theory is claimed."
    first, second = comparison["width_over_prior"].values()
    widths = f"h′₁ to {first:.0%} and h′₂ to {second:.0%} of their prior widths"
    if comparison["prior_dominated"]:
        return (
            f"The prior dominates the limb darkening: the data narrow it only in part ({widths})."
            " It is no test of theory, and no tension is claimed."
        )
    if "offset" not in comparison:
        return f"The data narrow {widths}. There is no theory to compare with."
    tension, details = comparison["tension"], ""
    for symbol, offset in zip(_SYMBOLS, comparison["offset"].values(), strict=True):
        if abs(alone := offset["median"] / offset["sd"]) >= 2:
            details += f"; {symbol} alone is {abs(alone):.1f}σ {'high' if alone > 0 else 'low'}"
    if (red := tension["red_noise_factor"]) > 1:
        details += f". The offsets allow for fitted errors that are {red:.1f} times too small"
    if tension["widened_for_parts"]:
        details += ". Their errors include the scatter between the parts of the data"
    if error := comparison.get("approximation_error"):
        details += (
            ". The theory is interpolated between bands, and the tension allows for its error of"
            " {h1_prime:.3f} in h′₁ and {h2_prime:.3f} in h′₂".format_map(error)
        )
    return (
        f"The limb darkening {_relation(tension['sigma'])} {comparison['table']}, like for like:"
        f" the joint tension in h′₁ and h′₂ is {tension['sigma']:.1f}σ{details}. The data narrow"
        f" {widths}."
    )


def meaning(comparison: dict[str, Any]) -> str:
    """Say how a tension depends on the adopted star, and whether real stars share it."""
    return f"{_on_the_star(comparison)} {_on_real_stars(comparison)}".replace(" -", " −")


def rotation_caution(teff: float) -> str | None:
    """A caution about gravity darkening, if a star of this temperature in K is hot."""
    if teff < HOT:
        return None
    return (
        f"Caution: at {teff:,.0f} K the star may be in rapid rotation, which flattens it and"
        " darkens its equator. The model and the tables lack this gravity darkening, which can bias"
        " the limb darkening, the radius ratio and the impact parameter. Look up its v sin i."
    )


def shared_radius_caution(comparison: dict[str, Any]) -> str:
    """What to add to the verdict of a band that shares its radius ratio: nothing if it agrees."""
    if not comparison["tension"] or comparison["tension"]["sigma"] < 2:
        return ""
    return (
        " The bands share one radius ratio, so a depth that changes with wavelength can pass for"
        " this tension. To tell them apart, set radius_ratio_per_band: true."
    )


def _relation(sigma: float) -> str:
    return "agrees with" if sigma < 2 else "differs mildly from" if sigma < 3 else "differs from"


def _on_the_star(comparison: dict[str, Any]) -> str:
    star, errors, sources = (comparison[key] for key in ("star", "star_errors", "star_sources"))
    sentences = []
    for key, name, spec, unit in (("teff", "Teff", ".0f", " K"), ("feh", "[Fe/H]", ".2f", "")):
        error = f" ± {errors[key]:{spec}}" if errors[key] else ""
        sentence = f"{name} is {star[key]:{spec}}{error}{unit}, {_SOURCES[sources[key]]}"
        moved = [
            f"{other['sigma']:.1f}σ at {other['value']:{spec}}{unit}"
            for other in comparison["sensitivity"][key]
        ]
        sentence += f"; the tension would be {' and '.join(moved)}" if moved else ""
        sentences.append(f"{sentence}.")
    if {sources["teff"], sources["feh"]} - {"config", "catalogue"}:
        sentences.append("Such values are often poor: set star.teff and star.feh from a spectrum.")
    return " ".join(sentences)


def _on_real_stars(comparison: dict[str, Any]) -> str:
    if not (real := comparison["real_stars"]):
        return "No offsets of real stars are known for this table, band and temperature."
    sigma, (first, second) = real["tension"]["sigma"], real["mean"].values()
    return (
        f"Real stars lie {first:+.3f} in h′₁ and {second:+.3f} in h′₂ from this table, on average"
        f" (Maxted 2023); this star {_relation(sigma)} them ({sigma:.1f}σ)."
    )
