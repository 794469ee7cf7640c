"""Converts simulated time into the time since boot that several MAVLink messages carry."""


def boot_ms(time_s: float) -> int:
    """Return a time since boot as MAVLink sends it: in milliseconds, wrapping at 32 bits."""
    return round(time_s * 1000) % 2**32
