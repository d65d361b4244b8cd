"""A survey that is a folder, with a folder of light curves for each star."""

from dataclasses import dataclass
from pathlib import Path

from transitfit3.checks import agreement
from transitfit3.checks.fit import SampledFit
from transitfit3.config.document import Document
from transitfit3.config.schema import LightCurveConfig, StarConfig
from transitfit3.fitting.job import FitJob
from transitfit3.studies.draft import Hints, draft
from transitfit3.support.errors import InputError
from transitfit3.support.log import Log

_CONFIGS = ".yaml", ".yml"
#: Files with these endings are not light curves. Any other that cannot be read fails its star.
_NOT_DATA = {".md", ".rst", ".html", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".json", ".log"}
_NOT_DATA |= {".py", ".ipynb", ".sh", ".db", ".ini", *_CONFIGS}
#: Nor are files whose names begin so.
_NOTES = "readme", "notes", "licence", "license"


@dataclass(frozen=True)
class StarFolder:
    """One star's light curves, at any depth in a folder. Its paths are absolute."""

    path: Path
    catalogue: Path | None  # the folder of a newer copy of TEPCat

    def files(self) -> list[Path]:
        """Every file in it that is not hidden."""
        found = (path for path in self.path.rglob("*") if path.is_file())
        return sorted(p for p in found if not any(map(_is_hidden, p.relative_to(self.path).parts)))

    def config(self, log: Log) -> Document:
        """The config that `transitfit3 init` would write, and any `transit_times` it needs."""
        paths = [path for path in self.files() if _may_be_data(path)]
        if others := [path.name for path in self.files() if path not in paths]:
            log.note(f"These files are not taken for light curves: {', '.join(others):.300}.")
        if not paths:
            raise InputError(f"{self.path} has no light curve. Add some, or move the folder away.")
        entries = [LightCurveConfig(path=[str(path)]) for path in paths]
        hints = Hints(catalogue=self.catalogue, folder_name=self.path.name)
        try:
            text = draft(entries, StarConfig(), hints, self.path, log)
        except InputError as error:
            raise InputError(
                f"{error} For any such setting, put a config in {self.path}; or else move the file."
            ) from None
        document = Document.parse(text, self.path / "*")
        if len(document.data["planets"]) > 1:
            _free_varying_times(document, log)
        return document


def _free_varying_times(document: Document, log: Log) -> None:
    """Give `transit_times` to each planet whose transits, at the best fit, keep to no period.

    The planets of a system pull on each other, and a survey has nobody to heed the warning.
    """
    job = FitJob(document)
    job.given.sampler.threads, job.log.quiet = 1, True
    best = job.prepared.best
    checked = agreement.check(SampledFit(best, best.parameters[None], {}, []), job.log)
    for planet in document.data["planets"]:
        if not checked["times_agree"][planet["name"]]:
            planet["transit_times"] = True
            log.note(f"The times of planet {planet['name']} vary, so it has transit_times: true.")


def stars_in(folder: Path, output: Path, catalogue: Path | None) -> dict[str, Path | StarFolder]:
    """What to fit for each star, by its folder's name: the one config there, or else its files.

    A folder that is hidden, or that holds the batch's `output`, is not a star's.
    """
    stars: dict[str, Path | StarFolder] = {}
    for path in sorted(folder.resolve().iterdir()):
        if (
            path.is_dir()
            and not _is_hidden(path.name)
            and not output.resolve().is_relative_to(path)
        ):
            configs = [config for config in path.iterdir() if _is_config(config)]
            if len(configs) > 1:
                raise InputError(f"{path} has several configs. Keep one there, or name them.")
            stars[path.name] = configs[0] if configs else StarFolder(path, catalogue)
    if not stars:
        raise InputError(
            f"{folder} has no folder in it. Give a folder that has one for each star, or else"
            f" configs, as in {folder / '*.yaml'}."
        )
    return stars


def _is_config(path: Path) -> bool:
    is_yaml = path.suffix.lower() in _CONFIGS and path.is_file()
    return is_yaml and b"lightcurves" in path.read_bytes().lower()


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__"))


def _may_be_data(path: Path) -> bool:
    return path.suffix.lower() not in _NOT_DATA and not path.name.lower().startswith(_NOTES)
