"""Planning, outside the executor."""

import threading
import traceback
from collections.abc import Callable

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan

Job = Callable[[threading.Event], Plan]


class PlanWorker:
    """Runs one job at a time. A newer job replaces a waiting one and cancels a running one.

    The job after a cancelled one runs to its end, so a steady stream of input still gets plans.
    """

    def __init__(
        self,
        prepare: Callable[[], None],
        on_plan: Callable[[Plan], None],
        on_failure: Callable[[str], None],
    ) -> None:
        self._prepare = prepare
        self._on_plan = on_plan
        self._on_failure = on_failure
        self._wake = threading.Condition()
        self._waiting: Job | None = None
        self._cancel = threading.Event()
        self._may_cancel = True
        self._closed = False
        # A daemon, because a compilation or LKH cannot be interrupted and must not delay the exit.
        self._thread = threading.Thread(target=self._work, name="planning", daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> None:
        with self._wake:
            self._waiting = job
            if self._may_cancel:
                self._cancel.set()
            self._wake.notify()

    def close(self) -> None:
        with self._wake:
            self._closed = True
            self._cancel.set()
            self._wake.notify()
        self._thread.join(timeout=1.0)

    def _work(self) -> None:
        self._prepare()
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
                if isinstance(result, Plan):
                    self._on_plan(result)
                else:
                    self._on_failure(result)

    def _run(self, job: Job) -> Plan | str:
        try:
            return job(self._cancel)
        except InputError as error:
            return str(error)
        except Exception as error:  # A fault of ours: show it, and keep the node planning.
            traceback.print_exc()
            return f"internal error: {error!r}"
