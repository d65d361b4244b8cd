"""The folder of one fit: what it already holds, and what may be replaced."""

import json
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from transitfit3.config.schema import Config
from transitfit3.lightcurves.observations import Observations
from transitfit3.readers import memory
from transitfit3.report import OUTPUTS
from transitfit3.results import checkpoint, record
from transitfit3.sampling.chain import Chain
from transitfit3.support import files
from transitfit3.support.errors import InputError
from transitfit3.support.folder import refuse_to_replace

#: The summary is first here, to be deleted first, and is written last: it marks a finished result.
_FILES = (
    record.SUMMARY,
    checkpoint.NAME,
    record.CONFIG,
    *(f"{name}.ecsv" for name in record.TABLES),
    *OUTPUTS,
)


def fingerprint(config: Config, data: Observations) -> checkpoint.Fingerprint:
    """Of resolved settings and the files' content, but not file names or limits on work."""
    settings = config.model_dump(mode="json", exclude_none=True, exclude={"name", "output"})
    for key in ("max_steps", "min_ess", "threads", "walkers"):
        settings["sampler"].pop(key, None)
    for entry in settings["lightcurves"]:
        entry.pop("path")
    for treatment in (settings["limb_darkening"], *settings["limb_darkening"]["bands"].values()):
        if "table" in treatment:
            treatment["table"] = sha256(Path(treatment["table"]).read_bytes()).hexdigest()
    settings["data"] = [curve.sheet.sha256 for curve in data.curves]
    return {
        part: sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()
        for part, own in settings.items()
    }


@dataclass
class Output:
    """A folder, for the fit with these settings and this fingerprint."""

    folder: Path
    config: Config
    origin: checkpoint.Fingerprint

    def __post_init__(self) -> None:
        ours = {(self.folder / name).resolve() for name in _FILES}
        for path in (Path(text) for entry in self.config.lightcurves for text in entry.path):
            if path in ours:
                raise InputError(
                    f"{path}: this input would be replaced by a result. Choose another --output."
                )

    def chain(self) -> Chain | None:
        """The stored chain, if there is one. It is an error for it to be another fit's."""
        if not (self.folder / checkpoint.NAME).exists():
            return None
        chain, stored = checkpoint.read(self.folder)
        changed = [part for part, digest in self.origin.items() if digest != stored.get(part)]
        if self.config.sampler.walkers not in (None, chain.samples.shape[1]):
            changed.append("walkers")
        if changed:
            raise InputError(
                f"{self.folder}: cannot resume, as these have changed since the chain began:"
                f" {', '.join(changed)}. Restore them (see {record.CONFIG} there), or start afresh"
                " with --overwrite."
            )
        return chain

    def keep(self, chain: Chain) -> None:
        """Store the chain so far."""
        checkpoint.write(self.folder, chain, self.origin)

    def is_finished(self) -> bool:
        """Whether it holds this fit's result, which has gone as far as the settings ask."""
        if not ((self.folder / record.SUMMARY).exists() and self.chain()):
            return False
        done, asked = record.read_summary(self.folder)["sampler"], self.config.sampler
        if done["converged"]:
            return bool(done["min_ess"] >= asked.min_ess)
        return bool(done["max_steps"] >= asked.max_steps)

    def require_empty(self, *, but_for_config: bool) -> None:
        """Raise an InputError if it holds any file that a fit would write."""
        names = [name for name in _FILES if not (but_for_config and name == record.CONFIG)]
        cure = "Go on with --resume, replace it with --overwrite"
        refuse_to_replace([self.folder / name for name in names], cure)

    def begin(self, resolved: Config, *, keeping_chain: bool) -> None:
        """Delete earlier results, and write the settings, with any data that they hold."""
        for name in _FILES:
            if not (keeping_chain and name == checkpoint.NAME):
                (self.folder / name).unlink(missing_ok=True)
        settings = resolved.model_dump(mode="json", exclude_none=True)
        for number, entry in enumerate(resolved.lightcurves):
            if entry.data is not None:
                name = f"input-{number + 1}.ecsv"
                files.write_table(self.folder / name, memory.to_table(entry.data))
                settings["lightcurves"][number]["path"] = [name]
        record.write_config(self.folder, settings)
