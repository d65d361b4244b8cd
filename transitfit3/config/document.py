"""YAML text as plain data that remembers its line numbers.

Scalars stay strings, and the schema decides what each one is. So `1e-5` is a number, a planet may
be called `no`, and `010` is ten.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from transitfit3.support import files
from transitfit3.support.errors import InputError, Key
from transitfit3.support.log import logger

#: Limits on a config: its size in bytes, how deeply it nests, and its number of values.
LARGEST = 1 << 20
DEEPEST = 20
MOST_VALUES = 20_000
#: Where a tab, or a no-break space from a web page, stands for a plain one. Names keep theirs.
_SPACING = re.compile(r"^[ \xa0-]+|[:,][ \t\xa0]+|(?<![ \t\xa0])[ \t\xa0]+(?=#|$)", re.MULTILINE)
#: The advice that ends every message about bad YAML.
_CURE = (
    "Indent with spaces, not tabs, close every bracket, and put single quotes around text that"
    " holds ': ' or a backslash or starts with *."
)


@dataclass
class Document:
    """Settings as plain data, not yet checked, with the file and lines that they came from.

    Attributes
    ----------
    data
        Nested dicts and lists. From a file, the values in them are strings or None.
    path : Path or None
        The YAML file, or None if the settings were given in Python.
    lines : dict
        Each setting's line, counted from 1, by a key such as ``("planets", 0, "t0")``.
    """

    data: Any
    path: Path | None = None
    lines: dict[Key, int] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Document":
        """Parse a YAML file. Any fault in it is an InputError that gives the line."""
        text, note = files.decode(files.read_bytes(path, LARGEST), path)
        if note:
            logger.info("%s: %s.", path, note)
        return cls.parse(text, path)

    @classmethod
    def parse(cls, text: str, path: Path) -> "Document":
        """Parse YAML text as if it were the file at `path`."""
        text = _SPACING.sub(lambda spaces: re.sub("[\t\xa0]", " ", spaces[0]), text)
        document = cls(None, path)
        try:
            document._check_depth(text)
            document.data = document._build(yaml.compose(text, yaml.BaseLoader), ())
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            raise document._error(line, f"not YAML: {problem}. {_CURE}") from None
        except InputError:
            raise
        except (ValueError, OverflowError) as error:  # from an escape such as "\UFFFFFFFF"
            raise InputError(f"{path}: not YAML: {error}. {_CURE}") from None
        return document

    @property
    def folder(self) -> Path:
        """The folder that the settings' paths are relative to: the file's, or the current one."""
        return (self.path.parent if self.path else Path()).absolute()

    def place(self, key: Key) -> str:
        """Say where a setting is, as in 'fit.yaml, line 7, planets[0].t0', to begin a message."""
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        known = (self.lines.get(key[:end]) for end in range(len(key), 0, -1))
        line = next(filter(None, known), None)
        return ", ".join(map(str, filter(None, (self.path, line and f"line {line}", name))))

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Begin the message of an error that concerns a setting with that setting's place."""
        try:
            yield
        except InputError as error:
            if not error.key:
                raise
            raise InputError(f"{self.place(error.key)}: {error}") from None

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line + 1}: {message}")

    def _check_depth(self, text: str) -> None:
        """Apply the limits to the parser's events, before any recursion can exhaust the stack."""
        depth = values = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            values += isinstance(event, yaml.NodeEvent)
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            self._check_limits(event.start_mark.line if event.start_mark else 0, depth, values)

    def _check_limits(self, line: int, depth: int, values: int) -> None:
        if depth > DEEPEST:
            raise self._error(line, f"nested more than {DEEPEST} deep. Check brackets and anchors.")
        if values > MOST_VALUES:
            raise self._error(line, f"more than {MOST_VALUES:,} values. Use globs for many files.")

    def _check_commas(self, items: list[yaml.Node]) -> None:
        """Refuse `normal: [88,5, 1]`, which would be read as three numbers: unequal errors."""
        pairs = list(pairwise(items))
        tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
        if len(pairs) == 2 and len(tight) == 1:
            written = ",".join(str(item.value) for item in tight[0])
            if re.match(r"[-+]?\d+,\d", written):
                raise self._error(
                    items[0].start_mark.line,
                    f"is '{written}' one number or two? Use a decimal point, not a comma, and put a"
                    " space after each comma between numbers.",
                )

    _built: int = 0  # the number of values so far, with an alias counted each time that it is used

    def _build(self, node: yaml.Node | None, key: Key, merges: int = 0) -> Any:
        """Turn the YAML node at `key` into plain data, and record its lines.

        `merges` counts the '<<' keys that led here, which add to the depth.
        """
        if node is None:
            return None
        self._built += 1
        self._check_limits(node.start_mark.line, len(key) + merges, self._built)
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            is_null = not node.style and node.value.lower() in ("", "~", "null")
            return None if is_null else node.value
        if isinstance(node, yaml.SequenceNode):
            if key[-1:] == ("normal",):
                self._check_commas(node.value)
            return [self._build(item, (*key, i), merges) for i, item in enumerate(node.value)]
        stated: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for label, value in node.value:
            line = label.start_mark.line
            if not isinstance(label, yaml.ScalarNode):
                raise self._error(line, "a key must be a plain word. Check the brackets.")
            name = label.value.strip() if key[-1:] == ("bands",) else label.value.strip().lower()
            parents = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if name == "<<" and all(isinstance(parent, yaml.MappingNode) for parent in parents):
                for parent in reversed(parents):
                    inherited |= self._build(parent, key, merges + 1)
                continue
            if name in stated:
                first = self.lines[*key, name]
                raise self._error(line, f"'{name}' is also set on line {first}. Keep one of them.")
            self.lines[*key, name] = line + 1
            stated[name] = self._build(value, (*key, name), merges)
        return inherited | stated


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def to_yaml(data: Any) -> str:
    """Write data as YAML in the examples' style, with the innermost collections on one line."""
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=100,
    )
