"""The notes and warnings of a fit: what it assumed, and what its user should doubt."""

import logging
from dataclasses import dataclass, field

logger = logging.getLogger("transitfit3")


@dataclass
class Log:
    """Messages kept for the report, and passed to the `transitfit3` logger as they come."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False  # whether to log the messages only at the DEBUG level

    def tell(self, message: str) -> None:
        """Say what matters only while the fit runs. It is not kept."""
        logger.log(logging.DEBUG if self.quiet else logging.INFO, message)

    def note(self, message: str) -> None:
        """Record an assumption made, or data left out."""
        if message not in self.notes:
            self.notes.append(message)
            self.tell(message)

    def warn(self, message: str) -> None:
        """Record a reason to doubt the result."""
        if message not in self.warnings:
            self.warnings.append(message)
            logger.log(logging.DEBUG if self.quiet else logging.WARNING, message)

    def repeat(self, other: "Log") -> None:
        """Record another log's notes and warnings."""
        for note in other.notes:
            self.note(note)
        for warning in other.warnings:
            self.warn(warning)


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural if need be: '1 point', '1,200 points'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
