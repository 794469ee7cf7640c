import random
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import pytest

from aoi_planner.flight.mission.best_join import best_join, leaving_none_out, same_target
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.join import Join
from aoi_planner.model.stop import via
from support.drawn import ages_after, drawn, replay, spelt, stops_of, visits_to
from support.sites import at, box

NAMES = "abcdef"
SEEDS = range(24)
ALL = drawn("abcd")


def stops(order):
    return [via(at(9, 9)) if letter == "." else stops_of(ALL, letter)[0] for letter in order]


@pytest.mark.parametrize(
    ("ahead", "new", "index"),
    [
        pytest.param("bc|a", "cab|", 2, id="by its id"),
        pytest.param(".bc|a", "c.ab|", 3, id="past a via"),
        pytest.param("bc|a", "ac|", 1, id="the next that still exists"),
        pytest.param("|cd|ab", "a|b|cd|", 3, id="the server after the same device"),
        pytest.param("|cd|ab.", "a|b|cd|", 3, id="the server after a detour"),
        pytest.param("bc|a", "d|a|", 1, id="the first server if that device is gone"),
        pytest.param("bc", ".da|", 1, id="the first stop if nothing matches"),
    ],
)
def test_the_target_is_found_in_the_new_cycle(ahead, new, index):
    assert same_target(stops(ahead), stops(new)) == index


@pytest.mark.parametrize(
    ("index", "lead_in", "done", "ahead", "room", "first_lap"),
    [
        pytest.param(3, "", "ab", "cd|ab", 9, "c.d|", id="only done devices are skipped"),
        pytest.param(3, "b", "a", "cd|ab", 9, "bc.d|", id="the lead-in serves the skipped one"),
        pytest.param(3, "", "a", "dcb|a", 3, "dcb|", id="the old order"),
        pytest.param(3, "", "a", "cdb|ac", 3, "cdb|", id="a stop that is ahead twice"),
        pytest.param(3, "", "a", "dc|a", 3, "dcb|", id="a new device comes last"),
        pytest.param(3, "", "a", "dcb|a", 2, "b|c.d|", id="no room for a lead-in"),
    ],
)
def test_the_last_lap_visits_every_device_that_is_due(index, lead_in, done, ahead, room, first_lap):
    cycle, join = stops("ab|c.d|"), Join(index, tuple(stops(lead_in)))
    join = leaving_none_out(join, cycle, set(done), stops(ahead), room)
    assert spelt(join.first_lap(cycle)) == first_lap


def first_lap(plan, flown, here, since_s, ahead, room):
    """Returns the first lap of a vehicle that made the last visit of `flown` `since_s` ago."""
    past = visits_to(stops(flown))
    ages = ages_after(past, [stop.id for stop in plan.devices])
    join = best_join(plan, at(*here), ages, past[-1][1] + since_s, stops(ahead), room)
    return spelt(join.first_lap(plan.routes[0].flown))


def test_on_an_unchanged_route_the_vehicle_flies_on():
    assert first_lap(drawn("abc"), "abc|abc|a", (200, 300), 20, "bc|a", 9) == "bc|"


def test_a_reversed_route_is_joined_after_the_old_lap_if_there_is_room_for_that():
    # The old lap delivers an age of 250 s. The best direct join, at c, delivers one of 296 s.
    assert first_lap(drawn("cba"), "abc|abc|a", (200, 300), 20, "bc|a", 2) == "bc|"
    assert first_lap(drawn("cba"), "abc|abc|a", (200, 300), 20, "bc|a", 0) == "cba|"


def test_the_corners_of_the_old_route_take_no_room_in_a_lead_in():
    plan = drawn("cba", zones=[box(-5, 140, 5, 160)])
    assert first_lap(plan, "abc|abc|a", (200, 300), 20, ".bc|a", 2) == "bc|"


def test_the_vehicle_does_not_turn_back_to_the_stop_that_it_has_just_left():
    assert not first_lap(drawn("acb"), "abc|abc|a", (0, 300), 0, "bc|a", 9).startswith("a")


def test_a_lead_in_does_not_end_at_the_stop_of_its_join():
    lap = first_lap(drawn("dcab"), "bdca|bdca|", (0, 0), 0, "bdca|", 9)
    assert all(stop != after for stop, after in pairwise(lap))


def test_the_stop_just_visited_may_be_joined_if_it_is_still_the_target():
    assert first_lap(drawn("abc"), "abc|abc|a", (0, 300), 0, "abc|", 0) == "abc|"


def test_without_any_visits_the_vehicle_keeps_its_target():
    assert best_join(drawn("cba"), at(200, 300), AgeMeter(), 0.0, stops("bc|a"), 9) == Join(1)


@pytest.mark.parametrize("room", [0, 9])
@pytest.mark.parametrize("order", ["acb", "bac", "cba", "b|ca"])
@pytest.mark.parametrize(("flown", "here"), [("a", (0, 300)), ("ab", (400, 300)), ("", (0, 0))])
def test_the_corner_of_a_detour_is_never_the_join(flown, here, order, room):
    plan = drawn(order, zones=[box(150, 100, 250, 350), box(150, -50, 250, 50)])
    ahead = ("abc|" * 2)[len(flown) :][:4]
    past = visits_to(stops("abc|abc|" + flown))
    join = best_join(plan, at(*here), ages_after(past), past[-1][1], stops(ahead), room)
    assert "." not in spelt([*join.lead_in, plan.routes[0].flown[join.index]])


class Scene(NamedTuple):
    """A vehicle between two stops of its route, which is given a new one."""

    plan: object
    past: list
    here: object
    now_s: float
    ahead: list

    def best(self, room):
        ages = ages_after(self.past, NAMES)
        return best_join(self.plan, self.here, ages, self.now_s, self.ahead, room)

    def score(self, join):
        """Returns the cost of the join, and its peak age."""
        peak_s, wait_s = replay(self.plan, self.past, self.here, self.now_s, join)
        starved_s = max(0, wait_s - 1.6 * self.plan.routes[0].cycle_s)
        cost_s = max(peak_s, self.plan.mai_s) + 10 * starved_s
        if not join.lead_in and join.index != same_target(self.ahead, self.plan.routes[0].flown):
            cost_s += 0.02 * self.plan.mai_s
        return round(cost_s, 4), round(peak_s, 4)

    def direct_joins(self):
        cycle, left = self.plan.routes[0].flown, self.past[-1][0]
        return [Join(k) for k, stop in enumerate(cycle) if stop.kind == "server" or stop.id != left]

    def led_in_joins(self):
        """Returns the joins after some stops in the old order, or after the most overdue ones."""
        cycle, visited_s = self.plan.routes[0].flown, dict(self.past)
        old, new = spelt(self.ahead), spelt(cycle).replace("|", "")
        old = "".join(name for name in old if name in spelt(cycle))
        overdue = sorted(new, key=lambda name: visited_s.get(name, 0))
        orders = set()
        for count in range(1, len(new) + 2):
            ring = "".join(name for name in new if name in overdue[:count])
            nearest = min(ring, key=lambda name: self.here.distance_m(self.plan.waypoint_of(name)))
            orders |= {old[:count], "".join(name for name in old if name in ring)}
            for way in (ring, ring[::-1]):
                orders |= {way[k:] + way[:k] for k in map(way.index, (nearest, overdue[0]))}
        return [
            Join(index, lead_in)
            for lead_in in (stops_of(self.plan, order) for order in orders if order)
            for index, stop in enumerate(cycle)
            if lead_in[0].id != self.past[-1][0] or lead_in[0].kind == "server"
            if stop.id != lead_in[-1].id
        ]


@cache
def scene(seed):
    """Both orders are random. Some have a drop-off, and some lack a device."""
    noise = random.Random(seed)
    places = {name: (noise.uniform(-500, 500), noise.uniform(-500, 500)) for name in NAMES}

    def any_plan():
        order = noise.sample(NAMES, noise.choice([5, 6, 6]))
        order.insert(3, noise.choice(["", "|"]))
        return drawn("".join(order), places, hold_s=2.0)

    cycle, plan = any_plan().routes[0].flown, any_plan()
    target = noise.randrange(len(cycle))
    past = visits_to(cycle * 2 + cycle[:target])
    left = cycle[target - 1].position
    here = left.towards(cycle[target].position, noise.uniform(0, 0.6))
    now_s = past[-1][1] + left.distance_m(here) / 10
    return Scene(plan, past, here, now_s, [*cycle[target:], *cycle[:target]])


@pytest.mark.parametrize("seed", range(60))
def test_no_direct_join_does_better_in_a_replay_than_the_chosen_one(seed):
    change = scene(seed)
    chosen = change.best(room=0)
    assert chosen in change.direct_joins()
    assert change.score(chosen) == min(map(change.score, change.direct_joins()))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_best_lead_in_is_flown_if_it_gains_four_percent_of_the_mai(seed):
    change = scene(seed)
    direct_s, _ = min(map(change.score, change.direct_joins()))
    led_in_s, _ = min(map(change.score, change.led_in_joins()))
    worth_it = led_in_s < direct_s - 0.04 * change.plan.mai_s
    chosen = change.best(room=9)
    assert bool(chosen.lead_in) == worth_it
    assert change.score(chosen)[0] == pytest.approx(led_in_s if worth_it else direct_s)
