"""What every reader returns."""

from dataclasses import dataclass, field

from transitfit3.readers.time_systems import TimeSystem
from transitfit3.support.arrays import Array


@dataclass
class Sheet:
    """The columns of a file or table, and whatever its header says about them."""

    source: str
    columns: dict[str, Array]
    format: str = "table"
    named: bool = True  # false for bare columns, which are called "1", "2", ...
    lines: Array | None = None  # the line number of each row
    time_system: TimeSystem | None = None
    exposure: float | None = None  # seconds
    mission: str | None = None
    early_kepler: bool = False  # stamped in UTC though it says TDB
    band: str | None = None
    brightness: str | None = None
    crowding: float | None = None  # the target's share of the flux in the aperture
    from_sap: bool = False  # lightkurve's `flux` column is a copy of the SAP flux
    target: str | None = None
    star: dict[str, float] = field(default_factory=dict)
    sha256: str | None = None
    notes: list[str] = field(default_factory=list)
