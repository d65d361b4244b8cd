"""`python -m transitfit3`."""

from transitfit3.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
