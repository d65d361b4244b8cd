"""Write the pages that are made from the source: python docs/generate.py"""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path

import transitfit3
from transitfit3.config import named_planets, schema, simulation, velocities
from transitfit3.parameters import prior
from transitfit3.parameters.prior import Prior
from transitfit3.support.sections import OneOrMore, Section

SECTIONS = {
    "Top level": schema.Config,
    "Priors": Prior,
    "`star`": schema.StarConfig,
    "`lightcurves`": schema.LightCurveConfig,
    "`columns`": schema.ColumnsConfig,
    "`noise`": schema.NoiseConfig,
    "`plus`": schema.KernelConfig,
    "`simulate`": simulation.Sampling,
    "`inject`": simulation.Injection,
    "`avoid`": simulation.KnownPlanet,
    "`planets`": schema.PlanetConfig,
    "`catalogue_entry`": named_planets.CatalogueEntry,
    "`mid_times`": schema.MidTimesConfig,
    "`radial_velocities`": velocities.VelocitiesConfig,
    "`columns` of velocities": velocities.VelocityColumnsConfig,
    "`simulate` of velocities": simulation.VelocitySampling,
    "`non_transiting_planets`": velocities.NonTransitingConfig,
    "`limb_darkening`": schema.LimbDarkeningConfig,
    "`model_error`": schema.ModelError,
    "`components`": schema.ComponentConfig,
    "`spectrum`": schema.SpectrumConfig,
    "`sampler`": schema.SamplerConfig,
}
CONFIG = """# Config reference

A config is YAML. The same keys are the arguments of `Fitter`. A parameter takes a number or one of
the [priors](#priors). For completion in an editor, point it at the
[JSON Schema](config.schema.json), as with a first line of
`# yaml-language-server: $schema=../docs/config.schema.json`.
"""
API = """# Python API

These names are imported from `transitfit3`. They, the commands, the config keys and the stored
formats keep working in later releases. The subpackages, and names that start with an underscore,
are not public. The [tutorial](index.md#from-python) has examples.
"""


def describe_fields():
    """Give each field its docstring. pydantic can, but would then delay every command."""
    for module in (prior, velocities, named_planets, schema, simulation):
        classes = filter(inspect.isclass, vars(module).values())
        for model in (own for own in classes if issubclass(own, Section)):
            for owner in reversed(model.__mro__[: model.__mro__.index(Section)]):
                for field, text in pairwise(body_of(owner)):
                    if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                        model.model_fields[field.target.id].description = text.value.value
            model.model_rebuild(force=True)


def body_of(section):
    """The statements of a class. One that is made from declarations has none."""
    if section.__name__ == "DeclaredKeys":
        return []
    return ast.parse(inspect.getsource(section)).body[0].body


def config_page():
    lines = [CONFIG]
    for title, model in SECTIONS.items():
        lines += [
            f"## {title}\n\n{inspect.getdoc(model)}\n",
            "| Key | Default | Meaning |",
            "|---|---|---|",
        ]
        for name, field in model.model_fields.items():
            plain = isinstance(field.default, str | int | float)
            default = (
                "required" + ", or looked up" * (model is schema.PlanetConfig)
                if field.is_required()
                else f"`{json.dumps(field.default)}`"
                if plain
                else ""
            )
            lines += [] if field.exclude else [f"| `{name}` | {default} | {field.description} |"]
        lines.append("")
    return "\n".join(lines)


def json_schema():
    """pydantic's schema, with the shorthands that it cannot see."""
    found = simulation.Simulation.model_json_schema() | {"title": "transitfit3 config"}
    definitions = found["$defs"]
    for model in (
        simulation.Simulation,
        simulation.SimulatedLightCurveConfig,
        schema.PlanetConfig,
        simulation.Injection,
        simulation.SimulatedVelocitiesConfig,
    ):
        properties = definitions.get(model.__name__, found)["properties"]
        for name in (
            name for name, field in model.model_fields.items() if OneOrMore in field.metadata
        ):
            many = properties[name]
            properties[name] = {
                "description": many.pop("description", ""),
                "anyOf": [many, many["items"]],
            }
    planet = definitions["PlanetConfig"]
    planet["anyOf"] = [
        {"required": k} for k in (planet.pop("required"), ["name"], ["catalogue_entry"])
    ]
    planet["properties"]["period_derivative"]["anyOf"].append({"type": "boolean"})
    for name, kind in (
        ("PlanetConfig", "string"),
        ("CatalogueEntry", "string"),
        ("Prior", "number"),
        ("SimulatedLightCurveConfig", "string"),
        ("NoiseConfig", ["string", "null"]),
        ("KernelConfig", "string"),
        ("Injection", "boolean"),
        ("SimulatedVelocitiesConfig", "string"),
        ("MidTimesConfig", ["string", "array"]),
    ):
        definitions[name] = {"anyOf": [{"type": kind}, definitions[name]]}
    definitions["NoiseConfig"]["anyOf"].append(
        {"type": "array", "items": {"$ref": "#/$defs/KernelConfig"}}
    )
    for name in ("radial_velocities", "non_transiting_planets"):
        choices = found["properties"][name]["anyOf"]
        choices.append(choices[0]["items"])
    plus = definitions["NoiseConfig"]["anyOf"][1]["properties"]["plus"]
    plus["anyOf"].append({"$ref": "#/$defs/KernelConfig"})
    return json.dumps(with_units(found), indent=1, ensure_ascii=False) + "\n"


def with_units(part):
    """A schema in which a number may be text that begins with one, as `3.6 h` does."""
    if isinstance(part, list):
        return list(map(with_units, part))
    if not isinstance(part, dict):
        return part
    text = {"type": ["number", "string"], "pattern": "^[-+]?[.0-9]"}
    return {k: with_units(v) for k, v in part.items()} | (
        text if part.get("type") == "number" else {}
    )


def api_page():
    lines = [API]
    for name in transitfit3.__all__:
        thing = getattr(transitfit3, name)
        lines.append(f"## {name}\n\n{described(name, thing)}")
        for member, value in inspect.getmembers(thing) if name != "InputError" else ():
            if (inspect.isroutine(value) or isinstance(value, property)) and (
                member[0] != "_" or (member == "__call__" and name == "Likelihood")
            ):
                lines.append(described(f"{name}.{member}", value))
    return "\n".join(lines)


def described(name, thing):
    if not (isinstance(thing, property) or name in ("InputError", "Result", "Spectrum")):
        parameters = [
            p.replace(annotation=p.empty)
            for p in inspect.signature(thing).parameters.values()
            if p.name != "self"
        ]
        name += str(inspect.Signature(parameters))
    summary, _, rest = inspect.getdoc(thing).partition("\n\n")
    return f"**`{name}`**: {summary}\n" + (f"\n```text\n{rest}\n```\n" if rest else "")


def pages():
    describe_fields()
    return {"config.md": config_page(), "config.schema.json": json_schema(), "api.md": api_page()}


if __name__ == "__main__":
    for file, text in pages().items():
        Path(__file__).with_name(file).write_text(text, encoding="utf-8")
