"""A progress bar for a search, on a terminal only."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_DELAY_S = 1.0
_SECONDS_PER_DEVICE = 0.004  # Of a search that ends by itself.


@contextmanager
def searching(devices: int, vehicles: int, time_limit_s: float) -> Iterator[None]:
    """Without a time limit the length is an estimate, which the bar approaches and never meets."""
    expected_s = time_limit_s or 1 + vehicles + _SECONDS_PER_DEVICE * devices
    shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    done, began_s = threading.Event(), time.monotonic()

    def show() -> None:
        if done.wait(_DELAY_S):
            return
        with tqdm(desc="Planning", total=1.0, disable=None, leave=False, bar_format=shape) as bar:
            while not done.wait(0.2):
                share = (time.monotonic() - began_s) / expected_s
                bar.update((share if share < 0.9 else 0.99 - 0.081 / share) - bar.n)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
