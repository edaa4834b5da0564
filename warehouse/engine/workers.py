"""Where tasks run: in this process if they are small, else on every local core, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ... import risk
from ..errors import TailhouseError
from ..storage.digests import file_digest, fingerprint

Task = Callable[[], Any]

POOL_START_SECONDS = 4.0
"""Until a run has had this much work, starting processes costs more than it saves."""
CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 30
_OTHER_VERSION = (
    "The Dask worker {} runs another version of Tailhouse: {}, where this is {}. Its numbers could differ, so install "
    "this version there and start it again."
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


class Workers:
    def __init__(self, scheduler: str | None = None, processes: int | None = None) -> None:
        self.scheduler = scheduler
        self._processes = processes
        self.on_progress: Callable[[int, int], None] = lambda done, total: None
        self._seconds = 0.0
        self._pool: Any = None
        self._client: Any = None
        self._starting = threading.Lock()

    @cached_property
    def processes(self) -> int:
        import loky  # On use, since a day's update needs no pool.

        return self._processes or loky.cpu_count()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=kind is not None)
        if self._client:
            self._client.close()

    def fan_out(self, tasks: Sequence[Task], seconds: float) -> Iterator[Any]:
        self._seconds += seconds
        if self.scheduler:
            results = self._on_cluster(tasks)
        elif self._seconds > POOL_START_SECONDS and self.processes > 1:
            results = self._on_cores(tasks)
        else:
            results = (task() for task in tasks)
        for done, result in enumerate(results, 1):
            self.on_progress(done, len(tasks))
            yield result

    def _on_cores(self, tasks: Sequence[Task]) -> Iterator[Any]:
        import loky

        with self._starting:
            if self._pool is None:
                # The standard library's pool can hang for ever when it is interrupted.
                self._pool = loky.ProcessPoolExecutor(
                    self.processes, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
                )
            pool = self._pool
        try:
            yield from pool.map(_call, tasks, chunksize=1 + len(tasks) // (64 * self.processes))
        except loky.BrokenProcessPool:
            self._pool = None
            raise TailhouseError(
                "A worker process was killed, perhaps for lack of memory. Run again, or set fewer workers."
            ) from None

    def connect(self) -> Any:
        """The Dask client, once the scheduler has answered."""
        if self._client is None:
            try:
                from distributed import Client
            except ImportError:
                raise TailhouseError('A scheduler needs Dask. Install the extra: pip install ".[cluster]".') from None
            try:
                self._client = Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise TailhouseError(
                    f"The Dask scheduler at {self.scheduler} cannot be reached ({error}). Start it with "
                    "`dask scheduler`, correct the address, or leave it out to fit on this machine."
                ) from None
            for address, found in self._client.run(_version_probe()).items():
                if found != installed_version():
                    raise TailhouseError(_OTHER_VERSION.format(address, found, installed_version()))
        return self._client

    def _on_cluster(self, tasks: Sequence[Task]) -> Iterator[Any]:
        with self._starting:
            client = self.connect()
        futures = client.map(_guarded_call(), [pickle.dumps(task) for task in tasks], pure=False)[::-1]
        while futures:
            try:
                yield futures[-1].result(timeout=WORKER_WAIT_SECONDS)
                futures.pop()
            except RuntimeError as error:
                raise (TailhouseError(str(error)) if str(error).startswith(_OTHER_VERSION[:15]) else error) from None
            except TimeoutError:
                if not client.nthreads():
                    raise TailhouseError(
                        f"The Dask scheduler at {self.scheduler} has no workers. Start some with "
                        f"`dask worker {self.scheduler}`, and run again."
                    ) from None


@cache
def installed_version() -> str:
    """The release, and a digest of the mathematics, since two checkouts can have one number."""
    sources = sorted(Path(risk.__file__).parent.rglob("*.py"))
    return f"{version('tailhouse')} ({fingerprint([file_digest(file) for file in sources])[:8]})"


def _version_probe() -> Callable[[], str]:
    """A nested function is sent whole, so it also runs where Tailhouse is older or absent."""
    module = __name__

    def probe() -> str:
        from importlib import import_module

        try:
            return str(import_module(module).installed_version())
        except (ImportError, AttributeError):
            return "an older one, or none"

    return probe


def _guarded_call() -> Callable[[bytes], Any]:
    """For workers that join once the run has begun."""
    probe, ours = _version_probe(), installed_version()

    def call(task: bytes) -> Any:
        if (found := probe()) != ours:
            raise RuntimeError(_OTHER_VERSION.format("that joined last", found, ours))
        return pickle.loads(task)()

    return call


def _call(task: Task) -> Any:
    return task()


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
