"""Where a batch runs: local processes that are replaced when one dies, or the caller's executor."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import Any

from pmg_spinspg.errors import SpinSymmetryWarning

# Windows cannot wait on more processes than this.
_MAX_WINDOWS_WORKERS = 61


def available_cores() -> int:
    """The cores that this process may use, which under a scheduler is not all of them."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Pool:
    def __init__(self, jobs: int, executor: Executor | None) -> None:
        self._jobs = jobs
        self._owned = executor is None
        self._executor = executor or self._local()

    def _local(self) -> Executor:
        jobs = min(self._jobs, _MAX_WINDOWS_WORKERS) if sys.platform == "win32" else self._jobs
        self._stop_signal, self._stop = multiprocessing.Pipe(duplex=False)
        return ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(self._stop_signal,))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        try:
            return self._executor.submit(function, *arguments)
        except BrokenExecutor:
            if not self._owned:
                warnings.warn(
                    "a worker died and broke the executor, so the rest runs in local processes",
                    SpinSymmetryWarning,
                    stacklevel=2,
                )
                self._jobs = min(self._jobs, available_cores())
            self.close()
            self._executor, self._owned = self._local(), True
            return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """Drop the waiting tasks, and let those under way finish, unless Ctrl-C comes meanwhile."""
        if not self._owned:
            return
        try:
            self._executor.shutdown(cancel_futures=True)
        except BaseException:
            # An interrupted shutdown never dismisses the workers, and Python's exit waits for them.
            self._stop.send_bytes(b"")
            raise


def _start_worker(stop_signal: Any) -> None:
    # The parent handles Ctrl-C; and if it is killed, a worker would wait for it forever.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_dismissed, args=(stop_signal,), daemon=True).start()


def _exit_when_dismissed(stop_signal: Any) -> None:
    if parent := multiprocessing.parent_process():
        # No worker reads the signal, so that all of them see it.
        wait([parent.sentinel, stop_signal])
        os._exit(1)
