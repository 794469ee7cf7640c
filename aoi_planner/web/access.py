"""Decides whom the live view answers.

Any web page that the operator has open can send requests to a local port, and a hostile name server
can point its own name at this machine. So a request must name this machine as its host, and must
not come from another origin. A token that is made at start-up guards control, and viewing too
unless only this machine can connect.
"""

import ipaddress
import platform
import secrets
from collections.abc import Mapping
from urllib.parse import urlsplit

_THIS_MACHINE = {"localhost", "127.0.0.1", "::1"}


def is_loopback(address: str) -> bool:
    """Return whether only this machine can reach this address."""
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


class Access:
    """Holds the token, and judges requests by their headers."""

    def __init__(self, address: str) -> None:
        self.token = secrets.token_urlsafe(18)
        self.viewing_needs_the_token = not is_loopback(address)
        self._hosts = {*_THIS_MACHINE, address.lower()}
        if self.viewing_needs_the_token:
            self._hosts |= {name := platform.node().lower(), f"{name}.local"}

    def is_foreign(self, headers: Mapping[str, str], own_address: str) -> bool:
        """Return whether a request that came in at this address is for or from somewhere else."""
        host = headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return True
        if "@" in host or name not in {*self._hosts, own_address}:
            return True
        if headers.get("Origin", f"http://{host}") != f"http://{host}":
            return True
        # A browser sends no origin for a picture or a script, but says whose page has asked for it.
        is_a_link = headers.get("Sec-Fetch-Dest") == "document"
        return headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_a_link

    def is_the_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self.token.encode())
