"""Plans whose order is spelt out, so that their times can be worked out in the head.

An order has a letter for each device, "|" for a drop-off and "/" for a landing. The vehicle flies
a steady 10 m/s, so the legs of "abc" take 30, 40, 30 and 40 s, and each diagonal takes 50 s.
"""

from dataclasses import replace

from aoi_planner.flight.mission.detours import Detours
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, timed
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, device_stop
from support.sites import SERVER, at

PLACES = {"a": (0, 300), "b": (400, 300), "c": (400, 0), "d": (0, -300)}


def drawn(order, places=None, zones=(), keep_out=(), hold_s=0.0, sharing=None, **flight):
    """Returns the plan. `sharing` names the further devices that a stop serves."""
    flight = FlightSettings(**{"flight_model": "constant-speed", **flight})
    server = Stop("server", "server", SERVER, 0.0, hold_s)
    stops = {"|": server, "/": replace(server, landing_s=100.0)}
    for name, place in {**PLACES, **(places or {})}.items():
        stops[name] = device_stop([name, *(sharing or {}).get(name, ())], at(*place), hold_s)
    route = Route("uav1", 0.0, (server,), keep_out=tuple(keep_out))
    plan = Plan("auto", 0.0, 0.0, False, flight, (route,), zones=tuple(zones))
    *between, _ = Detours(plan).through(SERVER, [*map(stops.get, order), server])
    route = timed(replace(route, stops=(server, *between)), flight)
    ends_s = [*(s.arrival_s for s in route.stops[1:] if s.kind == "server"), route.cycle_s]
    carried_s = [
        next(end_s for end_s in ends_s if end_s >= stop.arrival_s) - stop.arrival_s
        for stop in route.device_stops
    ]
    return replace(plan, routes=(route,), mai_s=route.cycle_s + max(carried_s, default=0.0))


def spelt(stops):
    """Returns the stops as an order, with "." for a via."""
    return "".join({"server": "|", "via": "."}.get(stop.kind, stop.id) for stop in stops)


def stops_of(plan, order):
    stops = {spelt([stop]): stop for stop in plan.routes[0].stops}
    return tuple(stops[letter] for letter in order)


def visits_to(stops, here=SERVER, now_s=0.0):
    """Returns the id and the time of each visit, on a straight flight through the stops."""
    visits = []
    for stop in stops:
        here, now_s = stop.position, now_s + here.distance_m(stop.position) / 10 + stop.hold_s
        visits.append((stop.id, now_s))
    return visits


def ages_after(visits, names="abc"):
    """Returns the ages of devices that are known since time 0."""
    ages = AgeMeter()
    ages.track(names, 0.0)
    for name, time_s in visits:
        ages.visit(name, time_s)
    return ages


def replay(plan, past, here, now_s, join):
    """Returns the peak age and the longest wait from flying the join and one lap, visit by visit.

    The devices are known since time 0. The data that is left on board is delivered on time.
    """
    cycle = plan.routes[0].flown
    lap = [*join.lead_in, *cycle[join.index :], *cycle[: join.index]]
    future = visits_to([*lap, *cycle[join.index :]], here, now_s)
    future[len(lap) :] = [visit for visit in future[len(lap) :] if visit[0] == "server"]
    emptied_s, on_board, peak_s, wait_s = {stop.id: 0.0 for stop in plan.devices}, [], 0.0, 0.0
    for number, (name, time_s) in enumerate([*past, *future]):
        if number == len(past):
            peak_s = wait_s = 0.0
        if name == "server":
            peak_s, on_board = max(peak_s, time_s - min(on_board, default=time_s)), []
        elif name in emptied_s:
            on_board.append(emptied_s[name])
            wait_s, emptied_s[name] = max(wait_s, time_s - emptied_s[name]), time_s
    return peak_s, wait_s
