"""What happens inside the process that makes a run. Heavy imports wait until it is set up."""

import gc
import logging
import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

    from obsim.scheduling.policies import PolicyLike
    from obsim.study.scenario.schema import Scenario


@dataclass(frozen=True)
class Failure:
    """Why a run gave no tables. It is plain text, as not every exception survives pickling."""

    cause: str
    traceback: str = ""


@dataclass(frozen=True)
class Success:
    """A run's tables, the `doubts` about its policy, and the package `versions` that made it."""

    tables: "dict[str, pd.DataFrame]"
    doubts: list[str]
    versions: dict[str, str]


Outcome: TypeAlias = Success | Failure

# The limit on BLAS belongs to the whole process, so a worker's threads take turns.
_ONE_RUN_AT_A_TIME = threading.Lock()


def attempt(unpack: Callable[[], "tuple[Scenario, PolicyLike]"], replicate: int) -> Outcome:
    """Simulate `replicate` with the scenario and policy that `unpack()` returns.

    Any exception becomes a `Failure`. BLAS gets one thread, so that sums are always in one order.
    """
    try:
        with _ONE_RUN_AT_A_TIME:
            from threadpoolctl import threadpool_limits

            from obsim.study.log.manifest import package_versions
            from obsim.study.run.simulate import simulate

            scenario, policy = unpack()
            with threadpool_limits(1), _collecting_doubts() as doubts:
                return Success(simulate(scenario, policy, replicate), doubts, package_versions())
    except (Exception, SystemExit) as error:  # a user's policy can fail in any way
        from obsim.scheduling.mistakes import PolicyError, described

        cause = str(error) if isinstance(error, PolicyError) else described(error)
        return Failure(cause, traceback.format_exc())
    finally:
        gc.collect()  # SimPy's cycles would keep each finished survey alive well into the next


@contextmanager
def _collecting_doubts() -> Iterator[list[str]]:
    """Keep the warnings about a policy for the main process, as nobody may see a worker's."""
    from obsim.scheduling.mistakes import NoScoresWarning

    doubts, show = [], warnings.showwarning

    def keep(message: Warning | str, *more: Any, **named: Any) -> None:
        if isinstance(message, NoScoresWarning):
            doubts.append(str(message))
        else:
            show(message, *more, **named)

    with warnings.catch_warnings():
        warnings.simplefilter("always", NoScoresWarning)
        warnings.showwarning = keep
        yield doubts


def attempt_pickled(payload: bytes, replicate: int, obsim_version: str) -> Outcome:
    """`attempt` a `replicate` of the scenario and policy pickled in `payload`.

    It fails if the sender's `obsim_version` is not this worker's.
    """
    if (own := metadata.version("obsim")) != obsim_version:
        return Failure(f"the worker has obsim {own}; install {obsim_version} there")
    return attempt(lambda: pickle.loads(payload), replicate)


def prepare_local_worker(
    parent_pid: int, compiler_lock: Path, log_level: int = logging.WARNING
) -> None:
    """Make this worker exit with the process `parent_pid`, and compile under `compiler_lock`.

    It says when it first compiles, if the parent's `log_level` would show that.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends its workers
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()
    _take_turns_to_compile(compiler_lock)
    _tell_of_compiling(log_level)


def _exit_with_parent(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(0.5)
    os._exit(1)


def _tell_of_compiling(log_level: int) -> None:
    logger, handler = logging.getLogger("obsim.numerics"), logging.StreamHandler()

    def only_once(_: logging.LogRecord) -> bool:
        logger.setLevel(logging.WARNING)
        return True

    handler.addFilter(only_once)
    logger.addHandler(handler)
    logger.setLevel(log_level)


def _take_turns_to_compile(path: Path) -> None:
    """Extend numba's compiler lock over all workers: one compiles, and the rest load its work."""
    from filelock import FileLock
    from numba.core import event

    lock = FileLock(path)

    class Turns(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            lock.acquire(poll_interval=0.005)

        def on_end(self, _: object) -> None:
            lock.release()

    event.register("numba:compiler_lock", Turns())
