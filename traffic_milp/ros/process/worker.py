"""The one thread of a process that runs controllers, while the main thread keeps the time."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from traffic_milp.ros.process.host import Host

Result = TypeVar("Result")


class Worker:
    """Does jobs in order. Results, and exceptions, come back on the executor's thread."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._urgent_since: float | None = None

    @property
    def urgent_seconds(self) -> float:
        """How long the present job has been running, if it is urgent."""
        since = self._urgent_since
        return 0.0 if since is None else time.monotonic() - since

    def submit(
        self, job: Callable[[], Result], then: Callable[[Result], None], is_urgent: bool = False
    ) -> None:
        def work() -> Result:
            self._urgent_since = time.monotonic() if is_urgent else None
            try:
                return job()
            finally:
                self._urgent_since = None

        future = self._thread.submit(work)
        future.add_done_callback(lambda done: self._host.call_soon(lambda: then(done.result())))
