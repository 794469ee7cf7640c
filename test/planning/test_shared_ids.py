"""Several receivers behind one id hold the device still, and a device that moves is followed."""

import cmath
import math
import random

import pytest

from aoi_planner.planning.replanning.registry import Registry
from support.sites import SERVER, at

A, B, C = (0, 200), (150, 200), (150, 0)


class Listener:
    """Gives fixes to a registry as the planner does."""

    def __init__(self, listed=None):
        self.registry, self.now_s = Registry(SERVER), 0.0
        self.registry.merge_file({"gps": at(*listed)} if listed else {})

    def hear(self, offsets, period_s):
        """Returns how often the device moved."""
        moves = 0
        for position in (at(*offset) for offset in offsets):
            self.now_s += period_s
            moves += self.registry.watch("gps", position, self.now_s, 25_000, 10)
            if reason := self.registry.objection("gps", position, 25_000):
                self.registry.refuse("gps", reason)
            else:
                moves += self.registry.observe("gps", position, 10)
        return moves

    def is_at(self, offset):
        return self.registry.state.devices["gps"].distance_m(at(*offset)) < 5


def scattered(count):
    noise = random.Random(0)
    return [(noise.uniform(-900, 900), noise.uniform(-900, 900)) for _ in range(count)]


@pytest.mark.parametrize(
    ("places", "period_s"),
    [
        ([A, B], 0.5),
        ([A, B, C], 0.3),
        ([A, B, C], 20),
        ([A] * 50 + [B], 0.1),
        ([B] * 20 + [A], 1),
        ([A, B, C, (0, 50), (9000, 0)], 0.2),
        (scattered(60), 0.02),
    ],
)
def test_the_device_stays_at_the_first_receiver_and_the_remedy_is_named(places, period_s):
    listener, noise = Listener(), random.Random(0)
    listener.hear(places * 4, period_s)
    jittered = [(east + noise.uniform(-3, 3), north) for east, north in places * 30]
    assert listener.hear(jittered, period_s) == 0
    assert listener.is_at(places[0])
    assert "its own header.frame_id" in listener.registry.refused["gps"]


def test_a_listed_device_stays_where_the_file_has_it():
    listener = Listener(listed=B)
    listener.hear([A, B, C] * 3, 0.3)
    assert listener.is_at(B)


def test_the_hold_outlasts_the_receivers_sleep_but_not_a_removal():
    listener = Listener()
    listener.hear([A, B, C] * 3, 0.3)
    for _ in range(5):
        assert listener.hear([B], 120) + listener.hear([C, A], 0.3) == 0
    listener.registry.remove("gps")
    assert listener.hear([C], 0.3) == 1


def test_the_device_is_followed_again_once_one_receiver_is_left():
    listener = Listener()
    listener.hear([A, B, C] * 5, 0.3)
    listener.hear([C] * 7, 1)
    assert listener.is_at(C)
    assert listener.registry.refused == {}


CIRCLE = [(z.real, z.imag) for z in (cmath.rect(100, math.tau * k / 30) for k in range(30))]
LINE = [(20 * step, 300) for step in range(30)]


@pytest.mark.parametrize(
    ("track", "period_s"),
    [
        pytest.param(CIRCLE * 5, 1, id="driven in laps"),
        pytest.param((LINE + LINE[-2:0:-1]) * 3, 1, id="driven to and fro"),
        pytest.param([A, B] * 10, 120, id="carried to and fro"),
        pytest.param([A, B, A, B, A], 0.1, id="moved and put back twice"),
        pytest.param(scattered(40), 0.1, id="put in ever new places"),
    ],
)
def test_a_device_that_really_moves_is_followed(track, period_s):
    assert Listener().hear(track, period_s) == len(track)
