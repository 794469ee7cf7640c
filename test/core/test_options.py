"""Advice names an option as its reader would type it. `test/nodes` checks the ROS spelling."""

import ast
import re
from pathlib import Path

import pytest

import aoi_planner
from aoi_planner.cli.parser import AS_FLAGS
from support.processes import command
from support.sites import circle, write_fence, write_site

PACKAGE = Path(aoi_planner.__file__).parent


def syntax_of(*folders):
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def calls_of(name, nodes):
    return [n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") == name]


def test_python_names_the_keyword_and_the_command_line_names_the_flag(tmp_path):
    site = write_site(tmp_path / "site.csv")
    fence = write_fence(tmp_path / "fence.geojson", circle(0, 200, 20))
    with pytest.raises(aoi_planner.InputError, match="skip_unreachable=True") as caught:
        aoi_planner.plan_patrol(aoi_planner.read_site(site, fence=fence))
    assert "--" not in str(caught.value)
    assert "--skip-unreachable" in command("plan", site, "--fence", fence).stderr


def test_a_missing_server_is_advised_in_each_spelling(tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("id,lat,lon\na,47.5,8.25\n")
    with pytest.raises(aoi_planner.InputError, match=r"server=\("):
        aoi_planner.read_site(site)
    assert "--server " in command("plan", site).stderr


def test_every_option_that_a_message_names_has_a_flag():
    arguments = [call.args[0] for call in calls_of("option", syntax_of("."))]
    names = {argument.value for argument in arguments if isinstance(argument, ast.Constant)}
    assert len(names) > 10
    assert [name for name in names if not AS_FLAGS(name, None).startswith("--")] == []


def test_no_shared_code_has_a_flag_in_a_message():
    nodes = syntax_of("core", "flight", "formats", "mavlink", "model", "planning", "routing")
    exempt = {id(part) for call in calls_of("setting", nodes) for part in ast.walk(call)}
    exempt |= {id(node.value) for node in nodes if isinstance(node, ast.Expr)}  # Docstrings.
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and id(n) not in exempt]
    assert [text for text in texts if re.search("--[a-z]", str(text))] == []
