"""Run tasks here, in local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path

import joblib
import torch

from eeggraphs.errors import InputError, logger
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import DIED, Jobs, automatic_jobs, can_fork, check_jobs, new_pool
from eeggraphs.running.task import Failure, Task
from eeggraphs.training.checkpoints.trust import vouch_for

_CONNECT_SECONDS = 10

Outcomes = Iterator[tuple[Task, Failure | None]]
Wanted = Callable[[Task], bool]


def execute(
    tasks: Sequence[Task],
    jobs: Jobs = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[Path, Failure]:
    """Run the tasks, and return the first failure of each run. A failed run's other folds wait."""
    check_jobs(jobs)
    failures: dict[Path, Failure] = {}
    done = 0

    def report(share: float = 0.0) -> None:
        if progress:
            progress("Training", done + min(share, 1.0), len(tasks))

    def wanted(task: Task) -> bool:
        return task.out not in failures

    if not tasks:
        return failures
    report()
    jobs = _automatic(tasks) if jobs == "auto" else jobs
    if scheduler is not None:
        outcomes = _on_cluster(tasks, scheduler)
    elif min(jobs, len(tasks)) > 1:
        outcomes = _in_processes(tasks, jobs, wanted)
    else:
        outcomes = ((task, task.run(on_epoch=report)) for task in tasks if wanted(task))
    for task, failure in outcomes:
        if failure is not None:
            failures.setdefault(task.out, failure)
        elif "model" in task.options[0].experiment.objects and task.checkpoint.exists():
            vouch_for(task.checkpoint)
        done += 1
        report()
    return failures


def _gpus(tasks: Sequence[Task]) -> int:
    """The GPUs that the tasks will take in turn."""
    return max(task.cost.gpus for task in tasks)


def _may_fork(tasks: Sequence[Task]) -> bool:
    """Neither OpenMP's threads nor CUDA survive a fork."""
    single = all(task.threads == 1 for task in tasks)
    return single and not _gpus(tasks) and not torch.cuda.is_initialized() and can_fork()


def _automatic(tasks: Sequence[Task]) -> int:
    costs, threads = [task.cost for task in tasks], max(task.threads for task in tasks)
    seconds, memory = sum(own.seconds for own in costs), max(own.memory for own in costs)
    jobs = automatic_jobs(seconds, memory, _may_fork(tasks), threads)
    return min(jobs, _gpus(tasks) or jobs)


def _in_processes(tasks: Sequence[Task], jobs: int, wanted: Wanted) -> Outcomes:
    threads, forked = max(task.threads for task in tasks), _may_fork(tasks)
    if jobs > (room := max(1, joblib.cpu_count() // threads)):
        logger.warning(f"Running {room} folds at a time, not {jobs}: there are no more cores.")
    # A pool for each slot: a process keeps its GPU, and a crash costs only its own task.
    pools = [new_pool(1, forked, threads) for _ in range(min(jobs, room, len(tasks)))]
    waiting, running = (task for task in tasks if wanted(task)), dict[Future, tuple[Task, int]]()

    def start(slot: int) -> None:
        if task := next(waiting, None):
            running[pools[slot].submit(Task.run, task, slot)] = task, slot

    try:
        for slot in range(len(pools)):
            start(slot)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, slot = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pools[slot] = new_pool(1, False, threads)  # The others are at work.
                    yield task, Failure(DIED)
                else:
                    yield task, future.result()
                start(slot)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install the extra `cluster`.") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error
    with client:
        futures = {client.submit(_run_once, task, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:  # The task never raises, so this is the cluster's doing.
                yield futures[future], Failure(f"The cluster could not run it: {error}")


def _run_once(task: Task) -> Failure | None:
    """When a worker dies, Dask also repeats the tasks that it had finished."""
    return None if task.result() else task.run()
