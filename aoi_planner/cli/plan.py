"""Implements `aoi-planner plan`, which plans a patrol for the devices in a file.

The output paths are checked before the search, so that a mistyped one wastes no time and an input
file is never overwritten. With `--json`, standard output holds only the plan document, and warnings
and the devices that are left out go to standard error.
"""

import sys
from argparse import Namespace

from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.progress import searching
from aoi_planner.cli.site import load_site, plan_settings, print_notes
from aoi_planner.cli.summary import summary
from aoi_planner.core.errors import InputError
from aoi_planner.flight.settings import MissionSettings
from aoi_planner.formats.documents.plan_document import dump_plan
from aoi_planner.formats.export import check_target, export, export_notes, stale_mission_files
from aoi_planner.planning.planner import make_plan


def run(arguments: Namespace) -> None:
    """Plan the site, write the output files, and print the summary or the plan document."""
    sources = [("device", arguments.file)]
    sources += [("fence", path) for path in (*(arguments.fence or ()), *(arguments.boundary or ()))]
    for path in arguments.output:
        check_target(path)
        for what, source in sources:
            if path.expanduser().resolve() == source.expanduser().resolve():
                raise InputError(f"cannot write {path}: it is the {what} file")
    site, settings = load_site(arguments), plan_settings(arguments)
    with searching(len(site.devices), min(settings.vehicles, 5), settings.time_limit_s):
        plan = make_plan(site, settings)
    laps = settings_from(arguments, MissionSettings).laps
    written = [name for path in arguments.output for name in export(plan, path, laps)]
    print_notes(site)
    for note in (note for path in arguments.output for note in export_notes(plan, path)):
        print(f"aoi-planner: {note}", file=sys.stderr)
    if stale := [
        str(name) for path in arguments.output for name in stale_mission_files(path, written)
    ]:
        print(f"aoi-planner: not of this plan, and left alone: {', '.join(stale)}", file=sys.stderr)
    for name, why in plan.unserved.items() if arguments.json else ():
        print(f"aoi-planner: left out {name!r}: {why}", file=sys.stderr)
    for warning in (*plan.zone_notes, *plan.warnings) if arguments.json else ():
        print(f"aoi-planner: {warning}", file=sys.stderr)
    print(dump_plan(plan) if arguments.json else summary(plan, written, settings.max_items))
