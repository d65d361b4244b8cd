"""The command line. Each command is a module here, with `add_arguments` and `run`.

Commands import the numerical libraries only when they run, so that --help and mistakes are quick.
"""

import argparse
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from transitfit3 import __version__
from transitfit3.support.errors import InputError
from transitfit3.support.log import logger
from transitfit3.support.machine import recycle_memory
from transitfit3.support.spelling import SPELT_OUT

#: What each command does, by its name, which is also its module's.
_COMMANDS = {
    "run": "fit the light curves of a config",
    "spectrum": "fit a transmission or emission spectrum, channel by channel",
    "predict": "list a fit's coming transits and occultations, and which a site can see",
    "init": "write a config for light curves, by the catalogue or a search",
    "inspect": "show what is read from files, assumed and dropped",
    "ldc": "convert, check, sample and look up limb-darkening coefficients",
    "simulate": "make a light curve with known truth",
    "compare": "fit the same points under several laws and priors",
    "batch": "fit many stars",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's arguments, and return its exit status.

    The status is 0 if done, 1 if memory or the disk failed, 2 for a bad config or input, 3 if a fit
    did not converge, and 130 after Ctrl-C.
    """
    recycle_memory()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for them is slow
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a fit uses no more, and idle ones spin
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELT_OUT)
    args = _parser(sys.argv[1:] if argv is None else argv).parse_args(argv)
    resume = " Go on with --resume." if args.command in ("run", "spectrum") else ""
    with _messages():
        try:
            return int(args.run(args))
        except InputError as error:
            logger.error("%s", error)
            return 2
        except MemoryError:
            logger.error("The memory ran out. Trim or split the light curves, or free some.")
            return 1
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            logger.error(
                "%s. Check the disk's free space and the folder's permissions.%s", error, resume
            )
            return 1
        except (KeyboardInterrupt, SystemError) as error:
            if not _is_interrupt(error):
                raise
            logger.error("Interrupted.%s", resume)
            return 130


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether an error is Ctrl-C, which numba wraps in SystemErrors if compiled code was busy."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Build the parser. Only the module of the command in `argv` is imported, for its arguments."""
    parser = argparse.ArgumentParser(
        prog="transitfit3",
        description="Fit exoplanet transits with free, physical three-parameter limb darkening.",
        epilog="Exit status: 0 done, 2 bad config or input, 3 not converged."
        " To begin: transitfit3 init --example",
    )
    parser.add_argument("--version", action="version", version=f"transitfit3 {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        if name in argv[:1]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


class _Formatter(logging.Formatter):
    """Begins warnings and errors with 'Warning: ' or 'Error: ', and leaves notes bare."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        return prefix + record.getMessage()


@contextmanager
def _messages() -> Iterator[None]:
    """Show the package's log on standard error."""
    handler, before = logging.StreamHandler(), (logger.level, logger.propagate)
    handler.setFormatter(_Formatter())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]
