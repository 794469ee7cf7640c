"""What is too large, said at once."""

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
# Rough seconds at 1,000 devices of the one step that cannot be interrupted, and how they grow.
_STEPS = {"srtt": (0.4, 2.6), "enforced": (0.4, 2.6), "hybrid": (0.8, 2.6), "lkh": (8.0, 2.2)}
_GRACE_S = 0.02


def check_size(algorithm: str, devices: int, time_limit_s: float | None) -> None:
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
