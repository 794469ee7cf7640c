import pytest

from aoi_planner.flight.sync.backoff import Backoff


def after_failures(count):
    """Returns a backoff whose latest failure was at 100 s."""
    backoff = Backoff()
    for _ in range(count):
        backoff.on_failure("no answer", 100.0)
    return backoff


def test_the_first_upload_does_not_wait():
    assert Backoff().is_over(0.0)
    assert Backoff().reason == ""


@pytest.mark.parametrize(("failures", "wait_s"), [(1, 1), (2, 2), (3, 4), (4, 8), (5, 10), (9, 10)])
def test_the_wait_doubles_with_each_failure_up_to_ten_seconds(failures, wait_s):
    backoff = after_failures(failures)
    assert not backoff.is_over(100 + wait_s - 0.01)
    assert backoff.is_over(100 + wait_s)


def test_a_success_forgets_the_reason_and_the_long_wait():
    backoff = after_failures(4)
    backoff.on_success()
    assert backoff.reason == ""
    backoff.on_failure("busy", 200.0)
    assert backoff.is_over(201.0)


def test_a_skip_ends_only_the_present_wait():
    backoff = after_failures(3)
    backoff.skip()
    assert backoff.is_over(100.0)
    assert backoff.reason == "no answer"
    backoff.on_failure("no answer", 100.0)
    assert not backoff.is_over(107.9)


@pytest.mark.parametrize(("old", "reason"), [("no answer", "better"), ("busy", "no answer")])
def test_only_the_reason_that_still_stands_is_reworded(old, reason):
    backoff = after_failures(1)
    backoff.reword(old, "better")
    assert backoff.reason == reason
