"""The tables of what a fit took as known: the star, and the priors of the fitted parameters."""

from collections.abc import Iterator
from typing import Any

from transitfit3.parameters.star import FEH, LOGG, MASS, RADIUS, TEFF
from transitfit3.report.estimate_table import EstimateTable, Row, Summary, text_label
from transitfit3.report.rounding import decimals_for, plain
from transitfit3.results.labels import Label, band_in, label_in
from transitfit3.terms.derived_prior import Keys

_STAR = {parameter.name: Label.of(parameter) for parameter in (TEFF, LOGG, FEH, RADIUS, MASS)}
_SOURCES = {"config": "The config", "header": "The file's header", "assumed": "Assumed"}
_SOURCES |= {"catalogue": "TEPCat"}
#: Each prior on the limb darkening, by its name in a config.
_DARKENING = {
    "kipping": "Uniform over the cone of Kipping (2016)",
    "physical": "Uniform over the physical profiles",
    "wide": "Uniform over a wide range",
    "theory": "Near the model atmosphere's",
}


def star_table(summary: Summary) -> EstimateTable:
    """The star's temperature, gravity, metallicity, radius and mass, with where each came from."""
    rows: list[Row] = []
    for key, known in summary["assumptions"]["star"].items():
        error = f" ± {plain(known['sd'])}" if known["sd"] else ""
        value = (
            _in_words(known["prior"], 1, key) if "prior" in known else plain(known["value"]) + error
        )
        rows.append((_STAR[key], [value, _SOURCES.get(known["source"], "")]))
    return EstimateTable.of("The star, as adopted", ["Value", "Source"], rows)


def priors_table(summary: Summary) -> EstimateTable:
    """The prior of each fitted parameter, and in remarks the theory prior and any `log_prior`."""
    assumed = summary["assumptions"]
    rows: list[Row] = []
    for owner, title, quantities, darkening in _owners(summary):
        if darkening:
            rows.append((text_label("Limb darkening"), [title, darkening]))
        for quantity in quantities:
            if (prior := assumed["priors"].get(f"{owner}.{quantity}")) is not None:
                about = label_in(summary, owner, quantity)
                rows.append((about, [title, _in_words(prior, about.factor, quantity)]))
    remarks = list(_theory_priors(summary))
    if derived := [
        name
        for name in assumed["priors"]
        if name.rpartition(".")[2] in Keys.model_fields and name not in summary["model"]["free"]
    ]:
        remarks.append(f"The priors on what is derived ({', '.join(derived)}) multiply the others.")
    if assumed["log_prior"]:
        remarks.append(f"A log_prior adds a prior on {', '.join(assumed['log_prior'])}.")
    return EstimateTable.of("Priors of the fitted parameters", ["Of", "Prior"], rows, remarks)


def _owners(summary: Summary) -> Iterator[tuple[str, str, list[str], str]]:
    """Each owner of parameters: its key, title and quantities, and a band's prior in words."""
    model = summary["model"]
    for name, quantities in summary["planets"].items():
        yield name, f"Planet {name}", list(quantities), ""
    for band, quantities in summary["limb_darkening"].items():
        about = model["bands"][band]
        is_free = any(f"{band}.{quantity}" in model["free"] for quantity in quantities)
        has_no_cone = about["prior"] == "kipping" and about["law"] != "sing"
        prior = "physical" if has_no_cone else about["prior"]
        words = f"{_DARKENING.get(prior, prior)}; {about['law']} law"
        yield band, f"Band {band_in(summary, band)}", list(quantities), words if is_free else ""
    for added in model.get("tables", ()):
        if added["section"] != "planets":
            yield added["owner"], added["title"], [*summary[added["section"]][added["owner"]]], ""
    for name, quantities in summary["lightcurves"].items():
        yield name, f"Light curve {band_in(summary, name)}", list(quantities), ""


def _in_words(prior: dict[str, Any], factor: float, quantity: str) -> str:
    """A prior as a config states it, in words. `factor` takes its numbers to the unit shown."""
    if not prior:
        return "Not stored"
    if "loguniform" in prior:
        low, high = (plain(factor * end, quantity) for end in prior["loguniform"])
        return f"Log-uniform, {low} to {high}"
    if "normal" in prior:
        mode, *widths = (factor * number for number in prior["normal"])
        errors = "± {}" if len(widths) == 1 else "+{1} −{0}"
        shape = f"{'Normal' if len(widths) == 1 else 'Split normal'},"
        shape += f" {_to_within(mode, min(widths) / 10)} {errors.format(*map(plain, widths))}"
    elif "beta" in prior:
        shape = "Beta({:g}, {:g})".format(*prior["beta"])
    else:
        return f"Uniform, {_range_in_words(prior['uniform'], factor)}"
    if "uniform" in prior:
        return f"{shape}, within {_range_in_words(prior['uniform'], factor)}"
    return shape


def _range_in_words(bounds: list[Any], factor: float) -> str:
    low, high = bounds
    if isinstance(high, str):
        return f"{plain(low)} to 1 + radius ratio"
    return " to ".join(_to_within(factor * end, factor * (high - low) / 100) for end in (low, high))


def _to_within(number: float, step: float) -> str:
    """A number to the decimals that show two digits of `step`, with no trailing zeros."""
    text = f"{number:z.{decimals_for(step)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _theory_priors(summary: Summary) -> Iterator[str]:
    """Describe the theory prior of each band that was fitted, or reweighted, under it."""
    reweighted = summary.get("theory_prior") or {"reason": "none"}
    for band, prior in summary["assumptions"]["theory"].items():
        is_reweighted = not reweighted["reason"] and band in reweighted["bands"]
        if is_reweighted or summary["model"]["bands"][band]["prior"] == "theory":
            moved = ", moved by {:+g} in h′₁ and {:+g} in h′₂ to where real stars lie"
            widths = "{h1_prime:g} in h′₁, {h2_prime:g} in h′₂ and {limb_intensity:g} in I(0)"
            is_approximate = "approximation_error" in summary["comparison"][band]
            yield (
                f"The theory prior in the {band_in(summary, band)} band is a Gaussian about"
                f" {summary['comparison'][band]['table']}"
                f"{moved.format(*prior['offset']) if any(prior['offset']) else ''}. Its widths are"
                f" {widths.format_map(prior['model_error'])}, with the star's uncertainty"
                f"{' and the error of interpolating in wavelength' * is_approximate} added."
            )
