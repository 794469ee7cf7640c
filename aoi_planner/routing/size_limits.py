"""Refuses a problem that is too large for its algorithm, before any work is done.

Some algorithms have a step that cannot be interrupted: one matching, or one run of LKH. A time
limit that is too short for that step could not be kept, so it is refused as well.
"""

from aoi_planner.routing.errors import RoutingError

MAX_DEVICES = 5000

# For each slow algorithm: the most devices, and the most without a time limit.
_SIZES = {
    "srtt": (1000, 1000),
    "lkh": (1000, 1000),
    "enforced": (1000, 300),
    "hybrid": (1000, 300),
    "exact": (1000, 300),
}
# For the one step that cannot be interrupted: its rough time in seconds at 1,000 devices, and the
# power of the number of devices with which that time grows.
_STEPS = {"srtt": (0.4, 2.6), "enforced": (0.4, 2.6), "hybrid": (0.8, 2.6), "lkh": (8.0, 2.2)}
_GRACE_S = 0.02  # A step this short is allowed under any time limit.


def check_size(algorithm: str, devices: int, time_limit_s: float | None) -> None:
    """Raise `RoutingError` if the algorithm cannot handle this many devices in this time."""
    if devices > MAX_DEVICES:
        raise RoutingError(f"{devices} devices are more than the limit of {MAX_DEVICES}")
    most, most_unlimited = _SIZES.get(algorithm, (MAX_DEVICES, MAX_DEVICES))
    slow = f"{algorithm} is too slow for {devices} devices"
    if devices > most:
        raise RoutingError(f"{slow} (at most {most}); use auto")
    if time_limit_s is None and devices > most_unlimited:
        raise RoutingError(f"{slow} without a time limit; set one, or use auto")
    if time_limit_s is not None and algorithm in _STEPS:
        seconds, power = _STEPS[algorithm]
        needed_s = seconds * (devices / 1000) ** power
        if needed_s > max(time_limit_s, _GRACE_S):
            raise RoutingError(
                f"{slow} in {time_limit_s:g} s: it needs about {needed_s:.2g} s; use auto"
            )
