"""`transitfit3 ldc`: limb-darkening coefficients without a fit.

Numerical libraries are imported inside the functions, so that `--help` does not wait for them.
"""

import argparse
import json
import math
import sys
from typing import TYPE_CHECKING

from transitfit3.cli.options import allow_minus
from transitfit3.support.errors import InputError

if TYPE_CHECKING:
    from transitfit3.limb_darkening.profile import LimbDarkening

_LAW_HELP = "sing (default), linear, quadratic, square-root, power-2 or four-parameter"
_MOST_DRAWS = 10**7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommands of `transitfit3 ldc` to its parser."""
    actions = parser.add_subparsers(dest="ldc_action", required=True, metavar="ACTION")

    def action(name: str, purpose: str) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=purpose, description=purpose)
        allow_minus(added)
        return added

    convert = action("convert", "convert between Kipping's alpha and the Sing law's c")
    given = convert.add_mutually_exclusive_group(required=True)
    given.add_argument(
        "--alpha", nargs=3, type=_number, metavar=("H", "R", "THETA"), help="each from 0 to 1"
    )
    given.add_argument(
        "--c", nargs=3, type=_number, metavar=("C2", "C3", "C4"), help="Sing-law coefficients"
    )

    check = action("check", "test Sing-law coefficients against Kipping's criteria A to G")
    for name in ("c2", "c3", "c4"):
        check.add_argument(name, type=_number, metavar=name.upper())

    sample = action("sample", "draw coefficients from a uniform prior, as CSV")
    sample.add_argument("count", type=int, metavar="N", help="how many to draw")
    sample.add_argument("--law", default="sing", help=_LAW_HELP)
    sample.add_argument("--prior", default="kipping", help="kipping (default) or physical")
    sample.add_argument("--seed", type=int, help="makes the draws repeatable")

    theory = action("theory", "interpolate a table of model atmospheres to a star")
    theory.add_argument("--teff", type=_number, required=True, help="effective temperature, K")
    theory.add_argument("--logg", type=_number, required=True, help="log of gravity in cm/s^2")
    theory.add_argument("--feh", type=_number, required=True, help="metallicity, dex")
    theory.add_argument("--law", default="sing", help=_LAW_HELP)
    theory.add_argument(
        "--band", default="kepler", help="kepler (default), tess, V, Rc, sdss_i, 484.9nm ..."
    )
    theory.add_argument(
        "--table",
        help="sing2010, mps-atlas, claret-atlas, claret-phoenix or a file laid out like Sing's;"
        " default: sing2010 for kepler, else the first that has the band and the star",
    )
    theory.add_argument("--json", action="store_true", help="print one object")


def run(args: argparse.Namespace) -> int:
    """Carry out the chosen subcommand, and return the exit status."""
    actions = {"convert": _convert, "check": _check, "sample": _sample, "theory": _theory}
    actions[args.ldc_action](args)
    return 0


def _number(text: str) -> float:
    """Read an argument as a finite number."""
    try:
        value = float(text.replace("−", "-"))  # the minus sign that a paper's PDF pastes as
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"'{text}' is not a finite number")
    if abs(value) > 1e50:
        raise argparse.ArgumentTypeError(f"'{text}' is too large")
    return value


def _convert(args: argparse.Namespace) -> None:
    from transitfit3.limb_darkening.profile import LimbDarkening

    _describe(LimbDarkening.from_alpha(*args.alpha) if args.alpha else LimbDarkening(*args.c))


def _check(args: argparse.Namespace) -> None:
    from transitfit3.limb_darkening.cone import in_cone
    from transitfit3.limb_darkening.criteria import MEANINGS
    from transitfit3.limb_darkening.profile import LimbDarkening

    profile = LimbDarkening(args.c2, args.c3, args.c4)
    modified, unmodified = profile.criteria(), profile.criteria(modified=False)
    print(f"{'Criterion':<28}Modified  Unmodified")
    for letter, (formula, _) in MEANINGS.items():
        first, second = ("holds" if met[letter] else "FAILS" for met in (modified, unmodified))
        print(f"{letter}  {formula:<25}{first:<10}{second}")
    print("Unmodified, F is c4 > -1, and G applies only if 0 < -3 c3 / (8 c4) < 1.\n")
    for letter, (_, meaning) in MEANINGS.items():
        if not modified[letter]:
            form = " in its modified form only" if unmodified[letter] else ""
            print(f"{letter} fails{form}: {meaning}.")
    if not profile.is_physical:
        print("The profile is not physical.")
    elif all(modified.values()) and in_cone(args.c2, args.c3, args.c4):
        print("The profile is physical, and inside both priors, 'kipping' and 'physical'.")
    else:
        print("The profile is physical, but outside the prior 'kipping'. Use 'prior: physical'.")


def _sample(args: argparse.Namespace) -> None:
    from transitfit3.limb_darkening.profile import LimbDarkening

    if not 1 <= args.count <= _MOST_DRAWS:
        raise InputError(f"N is {args.count}; ask for 1 to {_MOST_DRAWS:,} draws.")
    if args.seed is not None and args.seed < 0:
        raise InputError(f"--seed is {args.seed}; it must be zero or positive.")
    drawn = LimbDarkening.sample(args.count, law=args.law, prior=args.prior, seed=args.seed)
    print(*drawn.coefficients, sep=",")
    for row in zip(*drawn.coefficients.values(), strict=True):
        print(",".join(map(str, row)))


def _theory(args: argparse.Namespace) -> None:
    from transitfit3.limb_darkening.profile import quantities
    from transitfit3.theory.bands import in_words, passband
    from transitfit3.theory.between_bands import ApproximateGrid
    from transitfit3.theory.grid import TABULATED
    from transitfit3.theory.tables import TABLES, grid_for

    star = args.teff, args.logg, args.feh
    is_file = (args.table or "sing2010").lower() not in TABLES
    grid = grid_for(args.band, args.table, star)
    profile = grid.profile(star, args.law)
    if grid.is_solar and args.feh:
        print(f"Warning: {grid.name} has solar composition alone.", file=sys.stderr)
    band = "" if is_file else f", {in_words(passband(args.band) or '')} band only"
    if isinstance(grid, ApproximateGrid):
        band, error = f", at {grid.span}", grid.error(star)
        print(
            f"Note: this is approximate, interpolated between bands. Its error is {error[0]:.3f} in"
            f" h1_prime and {error[1]:.3f} in h2_prime.",
            file=sys.stderr,
        )
    if args.json:
        print(json.dumps({name: float(value) for name, value in quantities(profile).items()}))
        return
    origin = "" if args.law in TABULATED else ", matched to the Sing law's h1_prime and h2_prime"
    print(f"# {grid.name}{band}: {args.law} law{origin}")
    _describe(profile)


def _describe(profile: "LimbDarkening") -> None:
    """Print a profile's coefficients and summaries, and warn if it is not physical."""
    from transitfit3.limb_darkening.profile import quantities

    values = quantities(profile)
    for name, value in values.items():
        print(f"{name:<15}{value: .10g}")
    if not all(-1e-9 <= values.get(name, 0) <= 1 + 1e-9 for name in ("alpha_h", "alpha_r")):
        print("Warning: these coefficients are outside the alpha cube.", file=sys.stderr)
    if not profile.is_physical:
        hint = " 'transitfit3 ldc check' says why." if profile.law == "sing" else ""
        print(f"Warning: this profile is not physical.{hint}", file=sys.stderr)
