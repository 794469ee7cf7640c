import time

from aoi_planner.core.steady_time import steady_s


def test_it_is_the_monotonic_clock_plus_any_time_for_which_the_computer_slept(monkeypatch):
    assert time.monotonic() - 1 < steady_s() < time.monotonic() + 1
    monkeypatch.setattr(
        time, "clock_gettime", lambda clock, real=time.clock_gettime: real(clock) + 900
    )
    assert steady_s() > time.monotonic() + 890
