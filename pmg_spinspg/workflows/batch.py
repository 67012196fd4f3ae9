"""Streaming many structures through worker processes, in bounded memory."""

import os
import pickle
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sized
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pmg_spinspg.adapters.source import is_instance_of
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.workflows.pool import Pool, available_cores
from pmg_spinspg.workflows.record import (
    BatchRecord,
    analyze_one,
    error_text,
    path_of,
    require_valid_keywords,
)

# A search takes about as long as sending it to a worker, so they travel in chunks.
_CHUNK = 16
_CHUNK_BYTES = 200_000
_CHUNKS_PER_WORKER = 4


@dataclass(frozen=True)
class _Task:
    index: int
    file: str | None
    pickled: bytes


def analyze_many(
    structures: Iterable[Any],
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Generator[BatchRecord, None, None]:
    """Yield one record for each structure or path, in order, reading only a little ahead.

    A bad input gives an error record, and a worker that dies costs only the input that killed it.

    Args:
        structures: any iterable of what the analyzer or its `from_file` takes.
        jobs: the number of local processes, by default one for each core. With `executor`, the
            number of its workers to keep busy.
        executor: any `concurrent.futures` executor, such as Dask's ``client.get_executor()``.
            It is left open.
        progress: whether to show a bar on standard error; by default, only on a terminal.
        **keywords: those of `SpinSpaceGroupAnalyzer`, for every input, and `block` for files.
    """
    if isinstance(structures, str | os.PathLike) or not isinstance(structures, Iterable):
        raise SpinSymmetryError("analyze_many takes an iterable of structures or paths")
    if hasattr(structures, "lattice") or hasattr(structures, "cell"):
        raise SpinSymmetryError("analyze_many takes many structures: put this one in a list")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise SpinSymmetryError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise SpinSymmetryError(
            "executor must be a concurrent.futures.Executor; for Dask, use client.get_executor()"
        )
    require_valid_keywords(keywords)
    return _stream(structures, int(jobs or available_cores()), executor, progress, keywords)


def _stream(
    structures: Iterable[Any],
    jobs: int,
    executor: Executor | None,
    progress: bool | None,
    keywords: dict[str, Any],
) -> Generator[BatchRecord, None, None]:
    from tqdm import tqdm

    class Bar(tqdm):
        # tqdm's monitor is a thread, and a process with threads must not fork.
        monitor_interval = 0

    total = len(structures) if isinstance(structures, Sized) else None
    size = _CHUNK if total is None else max(1, min(_CHUNK, total // (jobs * _CHUNKS_PER_WORKER)))
    pool = Pool(jobs, executor)
    running: deque[tuple[list[_Task], Future]] = deque()
    hidden = None if progress is None else not progress
    try:
        with Bar(total=total, disable=hidden, unit=" structures", leave=False) as bar:
            chunks = _chunks(structures, size, final=keywords.get("magmoms") is not None)
            for record in _in_order(chunks, pool, running, jobs * _CHUNKS_PER_WORKER, keywords):
                bar.update()
                yield record
    finally:
        for _, future in running:
            future.cancel()
        pool.close()


def _chunks(structures: Iterable[Any], size: int, final: bool) -> Iterator[list[_Task] | Exception]:
    """The inputs in chunks. If the iterable itself fails, its error comes last."""
    chunk: list[_Task] = []
    failure = None
    try:
        for index, item in enumerate(structures):
            chunk.append(_Task(index, path_of(item), _snapshot(item, final)))
            if len(chunk) == size or sum(len(task.pickled) for task in chunk) > _CHUNK_BYTES:
                yield chunk
                chunk = []
    except Exception as error:
        failure = error
    if chunk:
        yield chunk
    if failure is not None:
        yield failure


def _snapshot(item: Any, final: bool) -> bytes:
    """Pickled at once, since an iterable may hand out one object and change it each time."""
    try:
        if is_instance_of(item, "ase.atoms", "Atoms"):
            from pmg_spinspg.adapters.atoms import detached_copy

            item = detached_copy(item, final)
        return pickle.dumps(item)
    except SpinSymmetryError as refusal:
        return pickle.dumps(refusal)
    except Exception as error:
        cause = f"the input cannot be sent to a worker ({error_text(error)})"
        return pickle.dumps(SpinSymmetryError(cause))


def _in_order(
    chunks: Iterator[list[_Task] | Exception],
    pool: Pool,
    running: deque[tuple[list[_Task], Future]],
    window: int,
    keywords: dict[str, Any],
) -> Iterator[BatchRecord]:
    failure = None
    while True:
        while len(running) < window and (chunk := next(chunks, None)) is not None:
            if isinstance(chunk, Exception):
                failure = chunk
            else:
                running.append((chunk, _submit(pool, chunk, keywords)))
        if not running:
            break
        tasks, future = running.popleft()
        if future.exception() is None:
            yield from future.result()
            continue
        # A death fails its neighbours too. Run alone, only the guilty input fails again.
        wait([other for _, other in running])
        for task in tasks:
            yield _run_alone(pool, task, keywords)
    if failure is not None:
        raise failure


def _submit(pool: Pool, tasks: list[_Task], keywords: dict[str, Any]) -> Future:
    # Dask would answer a repeated call from its cache, failure included; hence the nonce.
    return pool.submit(_run_chunk, pickle.dumps((tasks, keywords)), uuid.uuid4().hex)


def _run_alone(pool: Pool, task: _Task, keywords: dict[str, Any]) -> BatchRecord:
    future = _submit(pool, [task], keywords)
    if (error := future.exception()) is None:
        return future.result()[0]
    cause = f"the worker died or failed on this input ({error_text(error)})"
    return BatchRecord(task.index, task.file, None, cause)


def _run_chunk(payload: bytes, _nonce: str) -> list[BatchRecord]:
    tasks, keywords = pickle.loads(payload)
    records = []
    for task in tasks:
        item = pickle.loads(task.pickled)
        if isinstance(item, SpinSymmetryError):
            records.append(BatchRecord(task.index, task.file, None, str(item)))
        else:
            records.append(analyze_one(task.index, item, keywords))
    return records
