"""Declares the commands of `aoi-planner` and their arguments.

A command's name is also that of the module that runs it. Flags that stand for settings are not
written out here: `add_flags` makes them from the settings' definitions.
"""

import math
import re
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from aoi_planner import __version__
from aoi_planner.cli.flags import add_flags, flag_spelling, parse_value
from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import Setting
from aoi_planner.flight.settings import MissionSettings, VehicleSettings
from aoi_planner.formats.settings import ZONE_FORMATS, TerrainSettings, ZoneSettings
from aoi_planner.mavlink.settings import CONNECTION_FORMS
from aoi_planner.model.settings import ExchangeSettings
from aoi_planner.planning.settings import AUTO_VEHICLES, PlanSettings
from aoi_planner.report.period import FORMS
from aoi_planner.sim.settings import SimSettings

_DEVICES = (
    "Devices: a table, .xlsx, YAML, JSON, GeoJSON, KML, KMZ, GPX, StationXML, GeoPackage, "
    "a shapefile, .plan or WPL"
)
_ORDER = "an order of your own: a list of ids, in which 'server' is a drop-off"
_WAIT = Setting(15.0, "How long to wait for the vehicle", (0, math.inf), is_duration=True)

AS_FLAGS = flag_spelling([PlanSettings, ZoneSettings, VehicleSettings, SimSettings])
"""The spelling with which messages name a setting by its flag, such as `--id-column`."""


class _Parser(ArgumentParser):
    """Parses arguments, and raises `InputError` where argparse would print the usage and exit."""

    def __init__(self, **options: Any) -> None:
        # Flags cannot be abbreviated, because a flag added later would break scripts that do so.
        super().__init__(allow_abbrev=False, **options)
        # This makes argparse take the -33.9,18.4 after `--server` for a value and not for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> ArgumentParser:
    """Return the parser of all commands. It stores the chosen one's name as `command`."""
    parser = _Parser(
        prog="aoi-planner",
        description="Plan the drone patrol that keeps data freshest, and fly it on PX4.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    _plan(command("plan", "Plan a patrol for the devices in a file"))
    _compare(command("compare", "Plan a site with every algorithm, and show MAI and time"))
    _upload(command("upload", "Put a plan on a PX4 vehicle and verify it"))
    _check(command("check", "Check a PX4 vehicle before a flight, and change nothing on it"))
    _sim(command("sim", "Run a simulated PX4 multicopter"))
    _demo(
        command(
            "demo", "Fly a site in simulation: a device moves, or one of several drones drops out"
        )
    )
    _report(command("report", "Say from a patrol's history whether the age limits were met"))
    _reproduce(command("reproduce", "Redo the paper's tables and figures, with auto beside them"))
    return parser


def _site(parser: ArgumentParser, skip: tuple[str, ...] = ()) -> None:
    """Add the arguments that all commands which read and plan a site share."""
    parser.add_argument(
        "--server", metavar="LAT,LON", help="The server, if not the entry with the id 'server'"
    )
    parser.add_argument(
        "--fence",
        type=Path,
        action="append",
        metavar="FILE",
        help=f"No-fly zones: {ZONE_FORMATS}; may be repeated",
    )
    parser.add_argument(
        "--boundary",
        type=Path,
        action="append",
        metavar="FILE",
        help="A file whose shapes are together the area to stay inside; may be repeated",
    )
    parser.add_argument(
        "--terrain",
        type=Path,
        action="append",
        metavar="FILE",
        help="A raster of elevations, or an archive or a folder of tiles; may be repeated",
    )
    planning = parser.add_argument_group("planning")
    add_flags(planning, PlanSettings, (*skip, "vehicles"))
    # None shows that `--vehicles` was not given, in which case `--target-mai` may use any number.
    vehicles = PlanSettings.definitions()["vehicles"]
    planning.add_argument(
        "--vehicles",
        type=lambda text: text if text == AUTO_VEHICLES else parse_value(vehicles, text),
        metavar="N",
        help=f"{vehicles.help} (default {vehicles.default})",
    )
    add_flags(parser.add_argument_group("reading the files"), ZoneSettings)


def _plan(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=_DEVICES)
    _site(parser)
    parser.add_argument("--order", type=Path, metavar="FILE", help=f"Fly {_ORDER}")
    parser.add_argument("--json", action="store_true", help="Print only the plan document")
    _outputs(
        parser,
        ".json (the plan document), .plan, .waypoints, .geojson, .kml, .gpx, .csv, .xlsx, .html, "
        ".png, .svg, or .tsv or .npy (the matrix of travel times)",
    )
    add_flags(parser, MissionSettings)


def _compare(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=_DEVICES)
    _site(parser, skip=("algorithm",))
    parser.add_argument(
        "--order",
        dest="orders",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"Also score {_ORDER}; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="Print the results as JSON")
    _outputs(parser, ".json or .csv")


def _outputs(parser: ArgumentParser, formats: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"Write a file, by its extension: {formats}; may be repeated",
    )


def _upload(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="A plan document")
    parser.add_argument("--start", action="store_true", help="Then arm and fly the mission")
    _vehicle(parser)


def _check(parser: ArgumentParser) -> None:
    parser.add_argument(
        "plan", type=Path, nargs="?", metavar="PLAN", help="A plan document to check it against"
    )
    _vehicle(parser, skip=("upload_fence",))


def _vehicle(parser: ArgumentParser, skip: tuple[str, ...] = ()) -> None:
    """Add the arguments that all commands which talk to a vehicle share."""
    parser.add_argument("--connect", required=True, metavar="URL", help=CONNECTION_FORMS)
    parser.add_argument(
        "--wait",
        type=partial(parse_value, _WAIT),
        default=_WAIT.default,
        metavar="TIME",
        help=f"{_WAIT.help} (default {_WAIT.default:g})",
    )
    # No payload can answer a command that has ended.
    add_flags(parser, VehicleSettings, (*skip, *ExchangeSettings.definitions()))


def _sim(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--connect",
        action="append",
        metavar="URL",
        help="Where to speak MAVLink; may be repeated (default udpout:127.0.0.1:14540)",
    )
    parser.add_argument(
        "--home",
        default="47.397742,8.545594",
        metavar="LAT,LON",
        help="Where it stands (default %(default)s, the example site)",
    )
    parser.add_argument(
        "--terrain",
        type=Path,
        action="append",
        metavar="FILE",
        help="A raster of the ground beneath it, which it can fly into; may be repeated",
    )
    add_flags(parser, TerrainSettings)
    add_flags(parser, SimSettings)


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="Devices (default: an example site)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("demo.png"),
        metavar="FILE",
        help="The picture of the flight, .png or .svg (default %(default)s)",
    )
    parser.add_argument(
        "--live", action="store_true", help="Show it in a browser instead, and fly until Ctrl-C"
    )
    parser.add_argument("--order", type=Path, metavar="FILE", help=f"Fly {_ORDER}")
    _site(parser)


def _report(parser: ArgumentParser) -> None:
    parser.add_argument(
        "history", type=Path, metavar="HISTORY", help="The history, which the planner's log names"
    )
    parser.add_argument(
        "--from", dest="since", metavar="WHEN", help=f"The beginning of the period: {FORMS}"
    )
    parser.add_argument(
        "--to", dest="until", metavar="WHEN", help="Its end, likewise. A date includes its day"
    )
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="The zone of the dates and times, such as Europe/Zurich (default: this computer's)",
    )
    parser.add_argument("--json", action="store_true", help="Print only the report as JSON")
    _outputs(parser, ".html, .json, or .csv (one file each for devices, breaches and flights)")
    parser.add_argument(
        "--series", type=Path, metavar="FILE", help="Write each device's age over time, as .csv"
    )


def _reproduce(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("reproduction"),
        metavar="FOLDER",
        help="Where the tables and figures go (default %(default)s)",
    )
    parser.add_argument(
        "--scenarios", type=int, default=100, metavar="N", help="For each row (default 100)"
    )
