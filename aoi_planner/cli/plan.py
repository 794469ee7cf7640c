"""`aoi-planner plan`"""

import sys
from argparse import Namespace

from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.progress import searching
from aoi_planner.cli.site import load_site, plan_settings, tell_notes
from aoi_planner.cli.summary import summary
from aoi_planner.formats.export import check_target, export, leftovers
from aoi_planner.formats.plan_document import dump_plan
from aoi_planner.mavlink.settings import MissionSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.planning import make_plan


def run(arguments: Namespace) -> None:
    for path in arguments.output:
        check_target(path)
        for what, source in (("device", arguments.file), ("fence", arguments.fence)):
            if source and path.expanduser().resolve() == source.expanduser().resolve():
                raise InputError(f"cannot write {path}: it is the {what} file")
    site, settings = load_site(arguments), plan_settings(arguments)
    with searching(len(site.devices), min(settings.vehicles, 5), settings.time_limit_s):
        plan = make_plan(site, settings)
    laps = settings_from(arguments, MissionSettings).laps
    written = [name for path in arguments.output for name in export(plan, path, laps)]
    tell_notes(site)
    if stale := [str(name) for path in arguments.output for name in leftovers(path, written)]:
        print(f"aoi-planner: not of this plan, and left alone: {', '.join(stale)}", file=sys.stderr)
    for name, why in plan.unserved.items() if arguments.json else ():
        print(f"aoi-planner: left out {name!r}: {why}", file=sys.stderr)
    for warning in plan.warnings if arguments.json else ():
        print(f"aoi-planner: {warning}", file=sys.stderr)
    print(dump_plan(plan) if arguments.json else summary(plan, written, settings.max_items))
