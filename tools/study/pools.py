"""Where jobs run: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from rategraph.engine.extras import optional
from rategraph.engine.problems import Place, described, located, refusal
from rategraph.engine.realtime import system

from .bundle import Bundle
from .job import Job, OtherVersion, Outcome, perform

Work = Sequence[tuple[Job, Bundle]]
_DIED = Outcome({}, reason="its process died: it crashed, was killed, or ran out of memory")
_CLUSTER = Place("--cluster")


class Pool(Protocol):
    def run(self, work: Work) -> Iterator[tuple[int, Outcome]]:
        """Each job's number and outcome, as they finish."""

    def close(self) -> None: ...


class Local:
    """Each process has an executor to itself, so a run that crashes takes no other with it."""

    def __init__(self, size: int | None) -> None:
        self._size = size or system.usable_cores()
        self._idle: list[_Worker] = []
        self._busy: dict[futures.Future[Outcome], tuple[int, _Worker]] = {}

    def run(self, work: Work) -> Iterator[tuple[int, Outcome]]:
        waiting = list(enumerate(work))[::-1]
        while waiting or self._busy:
            while waiting and len(self._busy) < self._size:
                worker = self._idle.pop() if self._idle else _Worker()
                try:
                    future = worker.executor.submit(perform, *waiting[-1][1])
                except BrokenProcessPool:  # It died while it had nothing to do.
                    continue
                self._busy[future] = waiting.pop()[0], worker
            for future in futures.wait(self._busy, 0.5, futures.FIRST_COMPLETED).done:
                number, worker = self._busy.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    yield number, _DIED
                else:
                    self._idle.append(worker)
                    yield number, future.result()

    def close(self) -> None:
        for worker in (*self._idle, *(worker for _, worker in self._busy.values())):
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The cores are taken already.
        self._ending, self._end = multiprocessing.Pipe(duplex=False)
        context = multiprocessing.get_context("spawn")
        self.executor = futures.ProcessPoolExecutor(1, context, _serve, (self._ending,))

    def stop(self) -> None:
        self._end.close()
        self.executor.shutdown(cancel_futures=True)


def _serve(ending: Any) -> None:
    """A worker ends when its parent says so or dies, and not by the terminal's Ctrl-C."""

    def wait() -> None:
        ending.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


class Cluster:
    def __init__(self, address: str) -> None:
        with located(_CLUSTER):
            self._dask = optional("distributed", "cluster", "a cluster")
        try:
            self._client = self._dask.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            remedy = "give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786"
            raise refusal(_CLUSTER, f"cannot reach {address}: {error}", remedy) from None
        if not self._client.nthreads():
            system.tell(f"waiting for workers: start some with  dask worker {address}")
        self._sent: dict[int, Any] = {}

    def run(self, work: Work) -> Iterator[tuple[int, Outcome]]:
        numbers = {
            self._client.submit(perform, job, self._send(bundle), pure=False): number
            for number, (job, bundle) in enumerate(work)
        }
        for future in self._dask.as_completed(numbers, loop=self._client.loop):
            yield numbers.pop(future), self._outcome(future)

    def _send(self, bundle: Bundle) -> Any:
        """As a task's result, which the scheduler makes again if its worker is lost."""
        if id(bundle) not in self._sent:
            with warnings.catch_warnings(action="ignore"):  # That the data are large.
                self._sent[id(bundle)] = self._client.submit(_itself, _Sealed(bundle), pure=False)
        return self._sent[id(bundle)]

    def _outcome(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
        except self._dask.KilledWorker:
            return _DIED
        except (OtherVersion, ImportError):
            cause = "the cluster does not have the same rategraph as this machine"
            raise refusal(_CLUSTER, cause, "install it for the scheduler and each worker") from None
        except (Exception, futures.CancelledError) as error:
            remedy = "finished runs are kept; give the same command to go on"
            raise refusal(_CLUSTER, f"the cluster failed: {described(error)}", remedy) from None
        return outcome

    def close(self) -> None:
        self._client.close()


class _Sealed:
    """Keeps Dask from looking through a bundle for tasks."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle


def _itself(sealed: _Sealed) -> Bundle:
    return sealed.bundle
