"""Shows a progress bar during the route search, if standard error is a terminal.

The search does not report its progress, so the bar compares the elapsed time with the expected
time. That is the time limit, or else an estimate from the size of the site. The bar slows down near
its end and never reaches it, because the search may take longer.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_DELAY_S = 1.0  # A search that ends sooner than this shows no bar.
_SECONDS_PER_DEVICE = 0.004  # Each device adds about this much to a search without a time limit.


@contextmanager
def searching(devices: int, vehicles: int, time_limit_s: float) -> Iterator[None]:
    """Show the bar while the block runs. A `time_limit_s` of 0 means that there is no limit."""
    expected_s = time_limit_s or 1 + vehicles + _SECONDS_PER_DEVICE * devices
    shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    done, began_s = threading.Event(), time.monotonic()

    def show() -> None:
        if done.wait(_DELAY_S):
            return
        with tqdm(desc="Planning", total=1.0, disable=None, leave=False, bar_format=shape) as bar:
            while not done.wait(0.2):
                share = (time.monotonic() - began_s) / expected_s
                # From 90% on, the bar follows a curve that begins at 0.9 and approaches 0.99.
                bar.update((share if share < 0.9 else 0.99 - 0.081 / share) - bar.n)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
