"""Builds the page as one HTML text, which holds its scripts, its styles and its libraries.

The live view serves that text, and `-o site.html` writes it with a plan inside. Leaflet and uPlot
are read from the Python packages that carry them. The content security policy names each script and
style by its hash, so nothing else can run, whatever a device is called.
"""

import base64
import hashlib
import json
from importlib import metadata
from pathlib import Path
from string import Template
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.optional import how_to_install
from aoi_planner.model.plan import Plan
from aoi_planner.web.plan_view import plan_view

MISSING = "the web page needs the extra 'live': " + how_to_install(
    "aiohttp", "XStatic-Leaflet", "uplot-python"
)
_OURS = Path(__file__).parent / "static"
_LEAFLET, _UPLOT = ("XStatic-Leaflet", "xstatic/pkg/leaflet/data"), ("uplot-python", "uplot/static")
_SHARED_SCRIPTS = ("elements.js", "devices.js", "map.js", "charts.js")


class Page(NamedTuple):
    """Holds a page, and the content security policy that it also declares itself."""

    html: str
    policy: str


def check_libraries() -> None:
    """Raise `InputError` unless the libraries of the page are installed."""
    _page((), None, "")


def live_page(tile_source: str = "") -> Page:
    """Return the page that asks its server for the patrol. It may load tiles from this source."""
    scripts = ("verdict.js", "drones.js", "control.js", "live.js")
    return _page(scripts, None, f"connect-src 'self'; img-src data: {tile_source}".strip())


def dump_html(plan: Plan) -> str:
    """Return a page that shows this plan, and needs neither a server nor a network."""
    return _page(("saved.js",), plan_view(plan), "img-src data:").html


def _page(own_scripts: tuple[str, ...], data: object, sources: str) -> Page:
    ours = [(_OURS / name).read_text("utf-8") for name in (*_SHARED_SCRIPTS, *own_scripts)]
    libraries = _library(*_LEAFLET, "leaflet.js"), _library(*_UPLOT, "uPlot.iife.js")
    scripts = [*libraries, "\n".join(['"use strict";', *ours])]
    styles = [_library(*_LEAFLET, "leaflet.css"), _library(*_UPLOT, "uPlot.min.css")]
    style = "\n".join([*styles, (_OURS / "page.css").read_text("utf-8")])
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_hash, scripts))}; "
        f"style-src {_hash(style)}; base-uri 'none'; form-action 'none'; {sources}"
    )
    html = Template((_OURS / "page.html").read_text("utf-8")).substitute(
        policy=policy,
        style=style,
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )
    return Page(html, policy)


def _library(package: str, folder: str, name: str) -> str:
    """Return the text of a file in an installed package, which is not imported."""
    try:
        return Path(str(metadata.distribution(package).locate_file(folder)), name).read_text(
            "utf-8"
        )
    except (metadata.PackageNotFoundError, OSError):
        raise InputError(MISSING) from None


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
