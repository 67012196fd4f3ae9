"""The `pmg-spinspg` command. Nothing slow is imported until the arguments are known to be good."""

import io
import os
import sys
from collections.abc import Sequence

from pmg_spinspg.cli.arguments import parse_arguments
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.spelling import PLAIN

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The result is 0, 1 if any input failed, or 2 for bad arguments."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=PLAIN)
    arguments = parse_arguments(argv)
    if "numpy" not in sys.modules:
        # The matrices are 3×3: threads in the linear algebra would only fight the other jobs.
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
    try:
        if arguments.candidates:
            from pmg_spinspg.cli.candidates import run_candidates

            return run_candidates(arguments)
        from pmg_spinspg.cli.run import run

        return run(arguments)
    except SpinSymmetryError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"error: the output cannot be written: {error}", file=sys.stderr)
        return 2
