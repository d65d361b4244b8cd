"""The one exception that users are meant to see, and help in wording it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Key = tuple[str | int, ...]


class InputError(ValueError):
    """A config, file or argument cannot be used. The message names the cause and the cure."""

    #: The setting at fault, where one is known, such as ("planets", 0, "t0").
    key: Key = ()


@contextmanager
def concerning(*key: str | int) -> Iterator[None]:
    """Blame any InputError raised inside on this setting. Nested uses join their keys."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest valid name, or the valid names when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(wrong.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[near[0]]}'?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
