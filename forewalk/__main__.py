"""`python -m forewalk` is the same as the `forewalk` command."""

from forewalk.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
