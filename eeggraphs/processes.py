"""How many processes some work is worth, and how to start them cheaply."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any, Literal

import joblib
import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor
from threadpoolctl import threadpool_limits

from eeggraphs.errors import InputError, logger, require
from eeggraphs.memory import free_memory

Jobs = int | Literal["auto"]
"""A number of processes, or `auto` to let the cores, the memory and the work decide."""

DIED = "Its process died, perhaps for lack of memory. Lower --jobs."
# With less work than this, in seconds, workers cost more than they save.
_WORTH_FORKING, _WORTH_SPAWNING = 2.0, 30.0
_WORKER_BYTES = 500e6
_THREAD_VARIABLES = ("OMP", "MKL", "OPENBLAS", "NUMBA")
# The threads of progress bars, and what is left of a pool that has ended, hold no lock of note.
_HARMLESS_THREADS = ("rich.", "tqdm.", "QueueFeederThread")


def check_jobs(jobs: Jobs) -> None:
    """Refuse what is no number of processes."""
    require(
        jobs == "auto" or (not isinstance(jobs, str) and jobs >= 1),
        "--jobs must be at least 1, or auto.",
    )


def can_fork() -> bool:
    """Whether a worker can be a copy of this process, and so need not import anything.

    That is safe only on Linux, and where no other thread, such as a notebook's, may hold a lock.
    """
    others = (own for own in threading.enumerate() if own is not threading.current_thread())
    if numba := sys.modules.get("numba"):
        with suppress(ValueError):  # It has run nothing in parallel yet.
            if numba.threading_layer() == "omp":
                return False
    return sys.platform == "linux" and all(
        type(own).__module__.startswith(_HARMLESS_THREADS) or own.name in _HARMLESS_THREADS
        for own in others
    )


def automatic_jobs(seconds: float, bytes_each: float, forked: bool, threads: int = 1) -> int:
    """The processes for work that would take about this long in one."""
    if seconds < (_WORTH_FORKING if forked else _WORTH_SPAWNING):
        return 1
    fitting = int(free_memory() // (_WORKER_BYTES + bytes_each))
    return max(1, min(joblib.cpu_count() // threads, fitting))


def new_pool(workers: int, forked: bool, threads: int = 1) -> ProcessPoolExecutor:
    """Workers that leave Ctrl-C to this process, and do not outlive it.

    Make all forked pools before any has work: its threads hold locks while they send a task, and a
    fork would inherit those locked for ever.
    """
    pool = ProcessPoolExecutor(
        workers,
        context=multiprocessing.get_context("fork") if forked else None,
        initializer=_start_worker,
        initargs=(os.getpid(), forked),
        env={f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES},
    )
    if forked:
        pool.submit(int).result()  # A pool forks at its first task.
    return pool


def call_each(function: Callable[..., Any], calls: Sequence[tuple], jobs: int) -> Iterator[Any]:
    """The function's result for each tuple of arguments, in their order."""
    jobs = min(jobs, len(calls))
    try:
        if jobs > 1 and can_fork():
            yield from _in_forks(function, calls, jobs)
        else:  # joblib keeps its workers, which took long to start.
            work = (joblib.delayed(function)(*arguments) for arguments in calls)
            yield from joblib.Parallel(jobs or 1, return_as="generator")(work)
    except BrokenExecutor as error:
        raise InputError(f"A recording could not be prepared. {DIED}") from error


def _in_forks(function: Callable[..., Any], calls: Sequence[tuple], jobs: int) -> Iterator[Any]:
    pool = new_pool(jobs, forked=True)
    try:
        running: deque[Future] = deque()
        for arguments in calls:
            running.append(pool.submit(function, *arguments))
            if len(running) == 2 * jobs:  # With a longer queue, the pool cannot be ended quietly.
                yield running.popleft().result()
        yield from (future.result() for future in running)
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int, forked: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    if not forked:
        return
    # loky would replace a worker that has grown, by a fork while other pools are at work.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    gc.freeze()  # Looking for garbage would copy all the parent's memory.
    logger.handlers.clear()  # The terminal is the parent's, and may have been locked at the fork.
    sys.stdout, sys.stderr = (os.fdopen(own, "w", buffering=1, closefd=False) for own in (1, 2))
    threadpool_limits(1)  # OpenMP's threads did not come along, and would be waited for.
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)


def _end_with(parent: int) -> None:
    while psutil.pid_exists(parent):
        time.sleep(1)
    os._exit(1)
