"""Where a drone in flight joins a new cycle."""

from collections.abc import Sequence

from aoi_planner.patrol.plan import Stop


def join_index(old: Sequence[Stop], target: int, new: Sequence[Stop]) -> int:
    """The index in `new` of the stop being flown to, or of the next one that still exists.

    Stops are matched by id, not by index. A server visit is matched by the device before it.
    """
    places = {stop.id: index for index, stop in enumerate(new) if stop.kind == "device"}
    for ahead in range(len(old)):
        index = (target + ahead) % len(old)
        if old[index].id in places:
            return places[old[index].id]
        if old[index].kind == "server":
            after = places.get(old[index - 1].id, 0)
            return next(i for i in range(after, len(new)) if new[i].kind == "server")
    return 0
