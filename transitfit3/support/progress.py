"""What a run is doing, on standard error: one changing line on a terminal, else a few plain ones.

Code anywhere may name its `phase`. Nothing appears unless a caller has asked for it to be `shown`.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TextIO

from numba.core import event

from transitfit3.support.log import logger

_COMPILING = "Compiling the model, which later runs will reuse"
_TICK, _FIRST_PLAIN_COUNT = 0.2, 30.0  # seconds
_BAR = 20  # characters


@dataclass
class Phase:
    """A stretch of work, which may count towards a goal."""

    name: str
    unit: str = ""
    done: int = 0
    goal: int = 0
    began: float = field(default_factory=time.monotonic)

    def count(self, done: int, goal: int) -> None:
        """Say how far the work is. The goal may be a guess: it holds until reached, then grows."""
        if done >= self.goal:
            self.goal = max(goal, done)
        self.done = done

    @property
    def tally(self) -> str:
        """Such as '350 of 700 steps'."""
        return f"{self.done:,} of {self.goal:,} {self.unit}"


class _Display(event.Listener):
    """Plain lines: each phase's name once, and the count of a long one, ever more seldom."""

    def __init__(self, stream: TextIO) -> None:
        self.phases: list[Phase] = []
        self._stream, self._lock = stream, threading.RLock()
        self._compiling, self._compiled = 0, -float("inf")
        self._said: set[str] = set()
        self._began, self._wait = time.monotonic(), _FIRST_PLAIN_COUNT

    def on_start(self, event: event.Event) -> None:
        """numba has begun to compile. It sends no such event for what it loads from its cache."""
        with self._lock:
            self._compiling += 1
            if self._compiling == 1:
                self.refresh()

    def on_end(self, event: event.Event) -> None:
        """numba has compiled a function."""
        with self._lock:
            self._compiling, self._compiled = max(0, self._compiling - 1), time.monotonic()

    def refresh(self) -> None:
        """Show the innermost phase."""
        with self._lock:
            self._show(next(reversed(self.phases), None))

    def make_way(self, record: logging.LogRecord) -> bool:
        """A filter of the log, as that is called before any handler, whoever set it up."""
        return True

    def _show(self, phase: Phase | None) -> None:
        if phase is None:
            return
        if (name := _COMPILING if self._compiling else phase.name) not in self._said:
            self._said.add(name)
            self._write(f"{name}...\n")
        elif phase.goal and (elapsed := time.monotonic() - self._began) >= self._wait:
            self._wait = elapsed + min(elapsed, 3600)
            self._write(f"{phase.name}: {phase.tally}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a closed stream is no reason to lose a fit
            self._stream.write(text)
            self._stream.flush()


class _Terminal(_Display):
    """One line, which is rewritten in place and leaves nothing behind."""

    _line, _quiet_until = "", 0.0

    def make_way(self, record: logging.LogRecord) -> bool:
        """Wipe the line, and keep the ticker off it while the message is written."""
        with self._lock:
            self._put("")
            self._quiet_until = time.monotonic() + 2 * _TICK
        return True

    def _show(self, phase: Phase | None) -> None:
        now = time.monotonic()
        if phase is None:
            self._put("")
        elif now >= self._quiet_until or not isinstance(threading.current_thread(), _Ticker):
            text = phase.name
            if self._compiling or now - self._compiled < 2 * _TICK:  # one kernel follows another
                text = _COMPILING
            elif phase.goal:
                text += f" [{'#' * (_BAR * phase.done // phase.goal):{_BAR}}] {phase.tally}"
            minutes, seconds = divmod(int(now - phase.began), 60)
            self._put(f"{text} ({minutes}:{seconds:02})")

    def _put(self, line: str) -> None:
        columns = 80
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(self._stream.fileno()).columns or columns
        line = line[: columns - 1]  # a line that wrapped could not be wiped
        if line != self._line:
            padded = line.ljust(min(len(self._line), columns - 1))
            self._write(f"\r{padded}" + ("" if line else "\r"))
            self._line = line


class _Ticker(threading.Thread):
    """Keeps the clock going through work that reports nothing."""

    def __init__(self, display: _Display) -> None:
        super().__init__(daemon=True)
        self._display, self.stopping = display, threading.Event()

    def run(self) -> None:
        while not self.stopping.wait(_TICK):
            self._display.refresh()


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def shown(wanted: bool = True) -> Iterator[None]:
    """Show the phases of the work inside, or hide them."""
    outer = _display.get()
    with ExitStack() as stack:
        display = (outer or _start(stack)) if wanted and sys.stderr else None
        stack.callback(_display.reset, _display.set(display))
        yield


def _start(stack: ExitStack) -> _Display:
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    display = (_Terminal if is_terminal else _Display)(sys.stderr)
    stack.enter_context(event.install_listener("numba:compile", display))
    logger.addFilter(display.make_way)
    stack.callback(logger.removeFilter, display.make_way)
    ticker = _Ticker(display)
    ticker.start()
    stack.callback(ticker.join)
    stack.callback(ticker.stopping.set)
    return display


@contextmanager
def phase(name: str, unit: str = "") -> Iterator[Phase]:
    """Name the work inside. Phases nest, and the innermost is shown."""
    own, display = Phase(name, unit), _display.get()
    if display is None:
        yield own
        return
    display.phases.append(own)
    try:
        display.refresh()
        yield own
    finally:
        display.phases.pop()
        display.refresh()
