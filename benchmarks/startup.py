"""How long the command takes on one file, beside an import of its two numerical libraries.

    python benchmarks/startup.py [FILE ...] [--repeats N]

The runs take turns, so that a busy machine slows both alike. The exit status is 1 if the command's
median time on any file is over four times the import's.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

TARGET = 4
EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.mcif"))
# The command asks for one thread itself, and the import must not pay for starting more.
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds(arguments):
    """The wall and CPU times of one run."""
    wall, cpu = time.perf_counter(), cpu_of_children()
    subprocess.run([sys.executable, *arguments], env=ENVIRONMENT, capture_output=True, check=True)
    return time.perf_counter() - wall, cpu_of_children() - cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, default=EXAMPLES)
    parser.add_argument("--repeats", type=int, default=15)
    arguments = parser.parse_args()
    runs = {"import numpy, moyopy": ["-c", "import numpy, moyopy"]}
    runs |= {path.name: ["-m", "pmg_spinspg", path] for path in arguments.files}

    # The first round fills the caches, and is dropped.
    _, *rounds = ([seconds(run) for run in runs.values()] for _ in range(arguments.repeats + 1))
    times = [[*map(median, zip(*run, strict=True))] for run in zip(*rounds, strict=True)]
    for name, (wall, cpu) in zip(runs, times, strict=True):
        print(
            f"{name:30}wall {wall:.3f} s ({wall / times[0][0]:.2f}×)   "
            f"CPU {cpu:.3f} s ({cpu / times[0][1]:.2f}×)"
        )
    met = max(wall for wall, _ in times) <= TARGET * times[0][0]
    print(f"target ≤ {TARGET}×: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
