"""Plays ten flights on a `World`, in which one device or the battery has a lasting trouble.

Nobody interferes, but the bridge may restart in each flight or after it. Each trouble sets the site
up so that a careless choice of the next flight would starve a device.
"""

import cmath

from aoi_planner.sim.commander import RETURN
from support.sites import at

_RESTARTS = ["never", "on the ground", "in the air", "during the landing"]


def a_dead_device(world):
    _take_several_flights(world)
    world.dead = world.noise.choice(sorted(world.places))


def a_slow_device(world):
    world.slow = world.noise.choice(sorted(world.places))


def a_moving_device(world):
    _move(world, a=(0, 150), b=(-150, 0))
    world.rules.fairness.moving = "c"


def a_short_endurance(world):
    _take_several_flights(world)


def a_weak_battery(world):
    """It reaches each device, but not all of them in one flight."""
    if world.has_hills:
        _set_the_battery(world, world.noise.choice([250, 260]))
    else:
        _move(world, a=(400, 0), b=(500, 350), c=(100, 500))
        _set_the_battery(world, world.noise.choice([215, 230]))
        world.endurance_s = world.noise.choice([0.0, 400.0])


def a_device_beyond_the_battery(world):
    """The plan trusts an endurance that the battery no longer has."""
    _move(world, c=(1150, 0))
    _set_the_battery(world, 240)
    world.endurance_s, world.rules.fairness.out_of_reach = 290.0, "c"


def _take_several_flights(world):
    world.endurance_s = 200.0 if world.has_hills else 125.0


def _set_the_battery(world, drain_s):
    world.vehicle.parameters.values["SIM_BAT_DRAIN"] = drain_s


def _move(world, **places):
    world.places |= places
    world.start_planner(world.start_up_m, None)


def _troubles(world):
    if world.settings.is_confirmed:
        return [a_dead_device] + [a_slow_device] * (not world.range_m)
    on_level_ground = [a_moving_device, a_device_beyond_the_battery] * (not world.has_hills)
    return [a_weak_battery, a_short_endurance, *on_level_ground]


def _circle_on(world):
    """Device c circles at 4.5 m/s, and the planner takes each position that is 12 m further on."""
    place = 250 + cmath.rect(100, int(world.now_s * 4.5 / 12.6) % 50 * cmath.tau / 50)
    if world.places["c"] != (place.real, place.imag):
        world.places["c"] = place.real, place.imag
        world.report("c", at(*world.places["c"]))


def _fly(world, restarts, longest_s):
    """Returns the battery's level at the end."""
    world.note("start")
    world.start(patience_s=150)
    end_s, level_pct = world.now_s + longest_s, 100
    restart_s = world.now_s + world.noise.uniform(0, 150)
    is_due = {
        "in the air": lambda: world.now_s > restart_s,
        "during the landing": lambda: world.commander.mode == RETURN,
    }.get(restarts)
    while world.commander.armed and world.now_s < end_s:
        level_pct = world.commander.battery_pct
        if world.rules.fairness.moving:
            _circle_on(world)
        if is_due and is_due():
            is_due = None
            world.restart_the_bridge()
        world.step()
    world.run(world.noise.choice([3, 6]))
    if restarts == "on the ground" and not world.commander.armed:
        world.restart_the_bridge()
        world.run(3)
    return level_pct


def _fit_a_better_battery(world, landed_pct):
    """Only its level shows that it is another one."""
    _set_the_battery(world, 1400)
    world.vehicle.batteries[0].fresh_pct = 55 if abs(landed_pct - 55) > 12 else 82
    world.rules.swapped_s = world.now_s
    world.run(12)


def play_a_season(world):
    trouble, restarts = world.noise.choice(_troubles(world)), world.noise.choice(_RESTARTS)
    world.note(f"a season with {trouble.__name__}, in which the bridge restarts {restarts}")
    del world.vehicle.batteries[1:]
    _set_the_battery(world, 420 if world.has_hills else 300)
    trouble(world)
    world.publish()
    world.rules.fairness.is_a_season = True
    for _ in range(9):
        landed_pct = _fly(world, restarts, 600)
    _fit_a_better_battery(world, landed_pct)
    _fly(world, "never", 20)
    has_flown = world.rules.takeoffs >= 8 or not world.plan.devices
    world.rules.check(has_flown, 6, "the flights of a season are refused")
