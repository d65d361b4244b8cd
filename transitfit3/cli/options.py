"""What several commands' arguments have in common."""

import argparse
from collections.abc import Callable
from pathlib import Path


def add_output(parser: argparse.ArgumentParser, default: str) -> None:
    """The output folder."""
    parser.add_argument("--output", type=Path, metavar="DIR", help=f"default: {default}")


def whole_number(least: int) -> Callable[[str], int]:
    """An argument type for whole numbers from `least` up."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} up")
        return int(text)

    return parse
