"""Runs on this machine: in this process, or in workers of its own."""

import logging
import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TypeVar

import cloudpickle
from loky import ProcessPoolExecutor

from obsim.scheduling.policies import PolicyLike
from obsim.study.log.logs import Log, RunKey
from obsim.study.run.worker import Failure, Outcome, attempt, attempt_pickled, prepare_local_worker
from obsim.study.scenario.schema import Scenario

Task = TypeVar("Task")
Result = TypeVar("Result")
_TRIES = 2  # a worker may be killed for reasons other than its run
# Runs limit their threads anyway. This saves starting the idle ones.
_ONE_THREAD_EACH = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Job:
    """A run to make, and the log to store it in."""

    log: Log
    key: RunKey
    scenario: Scenario
    policy: PolicyLike

    def inputs(self) -> tuple[Scenario, PolicyLike]:
        """The scenario and the policy, which are all that a worker needs."""
        return self.scenario, self.policy

    def pickled(self) -> tuple[bytes, int, str]:
        """The arguments of `attempt_pickled`."""
        try:
            payload = cloudpickle.dumps(self.inputs())
        except Exception as error:  # a user's object can fail in any way
            raise ValueError(
                f"the policy {self.key.policy!r} cannot be sent to a worker ({error}); keep open "
                "files and locks out of it, or use one local worker"
            ) from error
        return payload, self.key.replicate, _obsim_version()


Outcomes = Generator[tuple[Job, Outcome], None, None]


@cache
def _obsim_version() -> str:
    return metadata.version("obsim")


def run_here(jobs: Iterable[Job]) -> Outcomes:
    """Run `jobs` one by one in this process, and yield each with its outcome."""
    for job in jobs:
        yield job, attempt(job.inputs, job.key.replicate)


class _Worker:
    """A pool of one process, because a crash in a larger pool loses every run in it."""

    def __init__(self, compiler_lock: Path) -> None:
        self._compiler_lock = compiler_lock
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in the user's script.
        return ProcessPoolExecutor(
            1,
            env=_ONE_THREAD_EACH,
            initializer=prepare_local_worker,
            initargs=(
                os.getpid(),
                self._compiler_lock,
                logging.getLogger("obsim").getEffectiveLevel(),
            ),
        )

    def submit(self, function: Callable[..., Result], *arguments: object) -> "Future[Result]":
        future: Future[Result]
        try:
            future = self._pool.submit(function, *arguments)
        except BrokenExecutor:
            self.stop()
            self._pool = self._new_pool()
            future = self._pool.submit(function, *arguments)
        return future

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


def run_in_workers(jobs: Iterable[Job], count: int, compiler_lock: Path) -> Outcomes:
    """Run `jobs` in `count` processes, and yield their outcomes as they finish."""
    return map_in_workers(attempt_pickled, jobs, Job.pickled, count, compiler_lock)


def map_in_workers(
    function: Callable[..., Result],
    jobs: Iterable[Task],
    arguments: Callable[[Task], tuple[object, ...]],
    count: int,
    compiler_lock: Path,
) -> Generator[tuple[Task, Result | Failure], None, None]:
    """Call `function` with the `arguments` of each of `jobs`, in `count` processes.

    A worker holds one job at a time, so results never pile up. The file `compiler_lock` lets only
    one worker compile kernels at a time.
    """
    waiting = iter(jobs)
    workers = [_Worker(compiler_lock) for _ in range(count)]
    running: dict[Future[Result], tuple[_Worker, Task, int]] = {}

    def start_next(worker: _Worker) -> None:
        if (job := next(waiting, None)) is not None:
            running[worker.submit(function, *arguments(job))] = worker, job, 1

    try:
        for worker in workers:
            start_next(worker)
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            worker, job, tries = running.pop(future)
            try:
                outcome: Result | Failure = future.result()
            except BrokenExecutor:
                if tries < _TRIES:
                    running[worker.submit(function, *arguments(job))] = worker, job, tries + 1
                    continue
                outcome = Failure("its worker died twice, from a crash or lack of memory")
            start_next(worker)
            yield job, outcome
    finally:
        for worker in workers:
            worker.stop()
