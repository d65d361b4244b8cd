"""Fingerprints: digests of all that a chain depends on, so that no fit resumes another's.

A fingerprint has a SHA-256 digest for each part of a fit: each section of its config, and its data.
It is stored in chain.h5, so no digest may change from one release to the next. "Format 1" is the
first release's layout of the stored files.
"""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from transitfit3.config.schema import TABLE_NAMES, Config, added_keys
from transitfit3.fitting.steps import Prepared
from transitfit3.fitting.user_code import UserCode
from transitfit3.lightcurves.observations import Observations
from transitfit3.readers import ecsv
from transitfit3.results.checkpoint import Fingerprint
from transitfit3.results.inputs import Inputs
from transitfit3.theory import real_stars

#: The key of a digest of the points themselves. Data from Python and the file written of them
#: differ in the digest 'data', but agree in this one.
_POINTS = "points"
#: The key that holds examples of what the user's functions return, in place of a digest.
_EXAMPLES = "examples"
#: Begins the key of a part as the search left it, which is how config.resolved.yaml states it.
_CHOSEN = "chosen "
#: Settings of a light curve that format 1 lacked. At these values they are left out of the digest.
_IMPLICIT = {"noise": "white", "steps": [], "ramp": False, "noise_per_file": False}


def of_fit(config: Config, data: Observations) -> Fingerprint:
    """Fingerprint resolved settings and the data's content, not file names or limits on work."""
    sources = _digest([curve.sheet.sha256 for curve in data.curves])
    return of_settings(config) | {"data": sources, _POINTS: _of_points(data)}


def _of_points(data: Observations) -> str:
    points = sha256()
    for curve in data.curves:
        points.update(repr((curve.band.lower(), curve.instrument, curve.time_label)).encode())
        columns = curve.time, curve.flux, curve.error, curve.exposure, *curve.regressors.values()
        for column in columns:
            points.update(np.ascontiguousarray(column, "<f8").tobytes())
    return points.hexdigest()


def of_result(config: Config, summary: dict[str, Any]) -> Fingerprint:
    """Fingerprint a stored result, from its resolved settings and its summary's list of inputs."""
    sources = [source["sha256"] for source in summary["provenance"]["inputs"]]
    return of_settings(config) | {"data": _digest(sources)}


def with_choices(current: Fingerprint, chosen: Config) -> Fingerprint:
    """Extend a fingerprint so that it also matches `chosen`, the settings after the search.

    A fit can then be resumed from its original config, or from config.resolved.yaml.
    """
    parts = of_settings(chosen).items()
    return {
        _CHOSEN + part: digest for part, digest in parts if digest != current.get(part)
    } | current


def completed(current: Fingerprint, prepared: Prepared) -> Fingerprint:
    """Extend a fingerprint with the search's choices, and examples of the user's functions."""
    has_code = prepared.user_code != UserCode() and _EXAMPLES not in current
    examples = {_EXAMPLES: prepared.user_code.examples(prepared.best)} if has_code else {}
    if any(curve.chooses_terms for curve in prepared.data.curves):  # the terms join the points
        current = {_CHOSEN + _POINTS: _of_points(prepared.data)} | current
    return with_choices(current, prepared.config) | examples


def changes(
    current: Fingerprint,
    stored: Fingerprint,
    data: Observations,
    inputs: Inputs,
    user_code: UserCode,
) -> list[str]:
    """Name the parts in which a fit differs from a stored one. With none, it may be resumed.

    `current` is the fit's fingerprint, and `inputs` are the light curves to be stored with it.
    """
    changed = [
        part
        for part, digest in current.items()
        if part not in (_POINTS, _EXAMPLES)
        and digest not in (stored.get(part), stored.get(_CHOSEN + part))
    ]
    changed += [part for part in stored if part in Config.model_fields and part not in current]
    if "data" in changed and inputs:
        if _POINTS in stored:
            is_same = current[_POINTS] in (stored[_POINTS], stored.get(_CHOSEN + _POINTS))
        else:
            is_same = stored.get("data") == _as_in_memory(data, inputs)
        if is_same:
            changed.remove("data")
    if _EXAMPLES in stored and not changed:
        changed += user_code.changes(stored[_EXAMPLES])
    return changed


def _as_in_memory(data: Observations, inputs: Inputs) -> str:
    """The digest 'data' as it was before the inputs were stored, for a chain without 'points'."""
    before = {
        sha256(content).hexdigest(): ecsv.read(
            iter([content.decode(errors="replace")]), "data"
        ).sha256
        for content in inputs.values()
        if isinstance(content, bytes)
    }
    return _digest([before.get(str(c.sheet.sha256), c.sheet.sha256) for c in data.curves])


def of_settings(config: Config) -> Fingerprint:
    """Fingerprint the settings alone, with a digest for each section that affects the chain."""
    settings = config.model_dump(
        mode="json", exclude_none=True, exclude={"name", "output", "spectrum"}
    )
    for key in ("max_steps", "min_ess", "threads", "walkers"):
        settings["sampler"].pop(key, None)
    # A key that a later signal or term adds must not change the digest of a fit that lacks it.
    for section, given in zip(
        (settings, *settings["planets"]), (config, *config.planets), strict=True
    ):
        for key in added_keys(type(given)):
            if getattr(given, key) == type(given).model_fields[key].default:
                section.pop(key, None)
    for planet in settings["planets"]:
        planet.pop("catalogue_entry", None)
    times = (planet.get("mid_times") for planet in settings["planets"])
    for other in filter(None, (*times, *settings.get("radial_velocities", ()))):
        other["path"] = [sha256(Path(path).read_bytes()).hexdigest() for path in other["path"]]
    choices = config.limb_darkening.bands.values()
    is_by_band = any(
        choice.prior in ("theory", "fixed")
        and not choice.coefficients
        and choice.table in (None, *TABLE_NAMES)
        for choice in choices
    )
    for entry, asked in zip(settings["lightcurves"], config.lightcurves, strict=True):
        entry.pop("path")
        if asked.systematics == "none" or "systematics" not in asked.model_fields_set:
            del entry["systematics"]  # as earlier releases had it
        if "band" in entry and not is_by_band:  # as format 1 had it
            entry["band"] = entry["band"].lower()
        for key in (key for key, value in _IMPLICIT.items() if entry.get(key) == value):
            del entry[key]
    darkening = settings["limb_darkening"]
    for band, band_settings in (("", darkening), *darkening["bands"].items()):
        is_offset = band_settings["prior"] == "theory" and real_stars.is_measured_in(band)
        if not is_offset or band_settings["model_offset"] == "none":  # as format 1 had it
            del band_settings["model_offset"]
        if band_settings.get("table", "sing2010") not in TABLE_NAMES:
            band_settings["table"] = sha256(Path(band_settings["table"]).read_bytes()).hexdigest()
    return {part: _digest(section) for part, section in settings.items()}


def _digest(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
