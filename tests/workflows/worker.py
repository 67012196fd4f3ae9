"""A FireWorks worker: python -m workflows.worker PORT DATABASE [LAUNCH_TO_HANG_IN]."""

import itertools
import logging
import sys
import time

from fireworks import FWorker
from fireworks.core.rocket_launcher import launch_rocket
from workflows.parts import open_launchpad


def hang_in_launch(launchpad, number):
    """Hang at the worst time: the record is written, but FireWorks does not know it."""
    complete, launches = launchpad.complete_launch, itertools.count(1)

    def complete_or_hang(*args):
        if next(launches) == number:
            print("hanging", flush=True)
            time.sleep(300)
        return complete(*args)

    launchpad.complete_launch = complete_or_hang


if __name__ == "__main__":
    import pmg_spinspg.workflows.fireworks  # noqa: F401  (slow, so done before the start signal)

    # FireWorks logs to standard output, which carries the signals.
    logging.disable(logging.INFO)
    port, name, *hang = sys.argv[1:]
    launchpad = open_launchpad(int(port), name)
    if hang:
        hang_in_launch(launchpad, int(hang[0]))
    print("ready", flush=True)
    input()
    while launch_rocket(launchpad, FWorker("victim" if hang else "survivor"), strm_lvl="ERROR"):
        pass
