"""One job in this process: `python -m benchmarks.jobs MODULE.FUNCTION ARGUMENTS`."""

import json
import resource
import sys
from importlib import import_module

from numba.core.event import install_recorder

from benchmarks.jobs.runs import rehearse


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def main(job: str, arguments: str) -> None:
    module, function = job.split(".")
    work = getattr(import_module(f"benchmarks.jobs.{module}"), function)
    with install_recorder("numba:compile") as compilations:
        rehearse()
        idle = _peak_memory()
        print("ready", flush=True)
        sys.stdin.read()
        figures = work(**json.loads(arguments))
    figures |= {"memory": _peak_memory(), "idle_memory": idle, "compiled": len(compilations.buffer)}
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
