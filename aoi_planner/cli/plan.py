"""`aoi-planner plan`"""

from argparse import Namespace

from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.site import load_site
from aoi_planner.cli.summary import summary
from aoi_planner.formats.files import write_atomically
from aoi_planner.formats.plan_document import dump_plan
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.planning import make_plan
from aoi_planner.patrol.settings import PlanSettings


def run(arguments: Namespace) -> None:
    for path in arguments.output:
        if path.suffix.lower() != ".json":
            raise InputError(f"cannot write {path}: the plan document's name must end in .json")
        if path.resolve() == arguments.file.resolve():
            raise InputError(f"cannot write {path}: it is the device file")
    site = load_site(arguments.file, arguments.server)
    plan = make_plan(site, settings_from(arguments, PlanSettings))
    document = dump_plan(plan)
    for path in arguments.output:
        write_atomically(path, document + "\n")
    print(document if arguments.json else summary(plan))
