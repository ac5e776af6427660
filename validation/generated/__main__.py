"""python -m validation.generated FIRST STOP: judges those seeds; the status is 1 on any fault."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import forewalk as fw

from .study import Fault, rows, save, verdicts


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.generated")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("stop", type=int, help="one past the last seed")
    parser.add_argument("--processes", type=int, default=1, help="how many seeds run at once")
    parser.add_argument("--theta", type=float, help="the foresight in every building")
    parser.add_argument("--save", type=Path, metavar="DIR", help="where failing scenarios go")
    parser.add_argument("--all-invariances", action="store_true", help="all, not one, a seed")
    options = parser.parse_args(arguments)
    if not 0 <= options.first < options.stop:
        parser.error("the first seed must be 0 or more, and below the stop")
    seeds, failed = range(options.first, options.stop), []

    def judged() -> Iterator[tuple[int, list[Fault]]]:
        for seed, faults in verdicts(
            seeds, options.processes, options.theta, options.all_invariances
        ):
            if faults:
                failed.append(seed)
            if faults and options.save:
                with suppress(fw.InputError):  # the refusal is among the faults
                    save(seed, options.theta, options.save)
            yield seed, faults

    for row in rows(judged()):
        print(row, flush=True)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
