"""Runs planning jobs in a thread of their own.

A search can take seconds. Outside the executor, it does not keep the node from hearing devices and
answering services, and newer input can cancel it.
"""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from aoi_planner.core.errors import InputError

Result = TypeVar("Result")

_log = logging.getLogger(__name__)


class PlanWorker(Generic[Result]):
    """Runs one job at a time. A newer job replaces a waiting one and cancels a running one.

    The job after a cancelled one runs to its end, so a steady stream of input still gets plans. No
    failure ends the thread: it is logged, and the next job runs as usual. `prepare` runs once,
    before the first job. All three callbacks are called in the worker thread.
    """

    def __init__(
        self,
        prepare: Callable[[], None],
        on_result: Callable[[Result], None],
        on_failure: Callable[[str], None],
    ) -> None:
        self._prepare = prepare
        self._on_result = on_result
        self._on_failure = on_failure
        self._wake = threading.Condition()
        self._waiting: Callable[[threading.Event], Result] | None = None
        self._cancel = threading.Event()
        self._may_cancel = True
        self._closed = False
        # It is a daemon, because neither a compilation nor the LKH solver can be interrupted, and
        # they must not delay the exit.
        self._thread = threading.Thread(target=self._work, name="planning", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[threading.Event], Result]) -> None:
        """Run `job` next. It is given an event that is set when it should give up."""
        with self._wake:
            self._waiting = job
            if self._may_cancel:
                self._cancel.set()
            self._wake.notify()

    def close(self) -> None:
        """Cancel the running job, and wait up to a second for the thread to end."""
        with self._wake:
            self._closed = True
            self._cancel.set()
            self._wake.notify()
        self._thread.join(timeout=1.0)

    def _work(self) -> None:
        try:
            self._prepare()
        except BaseException:
            _log.exception("preparing the route search failed")
        while True:
            with self._wake:
                self._wake.wait_for(lambda: self._closed or self._waiting)
                if self._closed or self._waiting is None:
                    return
                job, self._waiting = self._waiting, None
                self._cancel.clear()
            result = self._run(job)
            with self._wake:
                self._may_cancel = not self._cancel.is_set()
                if self._cancel.is_set():
                    continue
                if isinstance(result, str):
                    self._on_failure(result)
                else:
                    self._on_result(result)

    def _run(self, job: Callable[[threading.Event], Result]) -> Result | str:
        """Return the job's result, or the reason why it failed."""
        try:
            return job(self._cancel)
        except InputError as error:
            return str(error)
        except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
            _log.exception("planning failed")
            return f"internal error: {error!r}"
