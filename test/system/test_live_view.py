"""Headless Chromium drives the page, against the real nodes and the simulated vehicle."""

import csv
import signal
from urllib.parse import urlsplit

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")
pytest.importorskip("aiohttp", reason="needs the 'live' extra")
pytest.importorskip("playwright")

from playwright.sync_api import expect
from sensor_msgs.msg import NavSatFix

from aoi_planner.core.geodesy import Position
from support.browser import MARKUP, address_of, chromium, device, drag, new_page
from support.sites import at


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    opened = new_page(browser)
    yield opened
    opened.close()
    assert not opened.faults


@pytest.fixture
def site(tmp_path):
    places = {"server": at(0, 0), "a": at(0, 150), MARKUP: at(150, 150), "c": at(150, 0)}
    with (path := tmp_path / "site.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("id", "lat", "lon"), *((k, it.lat, it.lon) for k, it in places.items())]
        )
    return path


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_operator_starts_edits_and_pauses_a_patrol_and_sees_its_bridge_die(
    processes, user, page, site
):
    fixes, verdict = user.listen(NavSatFix, "vehicle/fix"), page.locator("#verdict")
    processes.node("aoi_planner_node", user.namespace, devices_file=site)
    bridge = processes.node(
        "aoi_mavlink_bridge", user.namespace, connection=processes.sim(speedup=25)
    )
    page.goto(address_of(processes.node("aoi_live_view", user.namespace, port=0, control=True)))
    card = page.locator(".card")
    expect(card).to_contain_text("Preflight check passed")
    expect(verdict).to_contain_text("No data is being collected")
    press(page, "Start")
    press(page, "Cancel")
    user.spin_for(1)
    user.await_state("ready")
    press(page, "Start")
    press(page, "Yes, start")
    user.await_state("flying")
    expect(verdict).to_contain_text("The data is fresh")
    expect(card).to_contain_text("Battery 100% · 30 m above home")
    expect(page.locator("#history canvas")).to_be_visible()

    before = user.devices["a"]["lon"]
    drag(page, "a", -120, 60)
    user.until(lambda: user.devices["a"]["lon"] < before - 2e-4, "the plan for the dragged device")
    goal = Position(user.devices["a"]["lat"], user.devices["a"]["lon"])
    assert goal.lat < at(0, 145).lat
    user.until(
        lambda: any(goal.distance_m(Position(it.latitude, it.longitude)) < 4 for it in fixes[-9:]),
        "the drone at the new place",
    )

    press(page, "Add device")
    page.locator("#map").click(position={"x": 430, "y": 330})
    page.get_by_label("Name").fill("new")
    press(page, "Add")
    user.await_devices("a", MARKUP, "c", "new")
    device(page, MARKUP).click()
    expect(page.locator(".leaflet-popup h3")).to_have_text(MARKUP)
    expect(page.locator("#devices")).to_contain_text(MARKUP)
    press(page, "Remove")
    expect(page.locator("#question-title")).to_have_text(f"Remove {MARKUP}?")
    assert page.locator("b, img[src=x]").count() == 0 and page.evaluate("window.hacked") is None
    press(page, "Yes, remove")
    user.await_devices("a", "c", "new")
    expect(device(page, MARKUP)).to_have_count(0)

    press(page, "Pause")
    user.await_state("paused")
    expect(verdict).to_contain_text("is not fresh")
    expect(verdict).to_contain_text("Paused in the air")
    bridge.kill()
    expect(verdict).to_contain_text("Its bridge has stopped reporting")
    expect(card).to_contain_text("Battery unknown")
    expect(page.get_by_role("button", name="Return")).to_be_disabled()
    expect(page.locator("#map")).to_contain_text("last seen")


def test_a_viewer_is_told_of_every_loss_and_the_page_comes_back_by_itself(
    processes, user, page, site
):
    planner = processes.node("aoi_planner_node", user.namespace, devices_file=site, vehicles=2)
    for name in ("uav1", "uav2"):
        link = {"connection": processes.sim(speedup=5)}
        processes.node("aoi_mavlink_bridge", f"{user.namespace}/{name}", **link)
    view = processes.node("aoi_live_view", user.namespace, port=0)
    page.goto(address := address_of(view))
    verdict, body = page.locator("#verdict"), page.locator("body")
    expect(page.locator(".card .state")).to_have_text(["On the ground, ready to start"] * 2)
    expect(page.locator(".card button:visible, #add:visible")).to_have_count(0)
    assert user.count_publishers(f"{user.namespace}/devices/fix") == 0

    view.send_signal(signal.SIGSTOP)
    expect(verdict).to_contain_text("Nothing here is live")
    expect(body).to_have_class("lost")
    view.send_signal(signal.SIGCONT)  # A frozen process that is killed upsets Fast DDS.
    expect(body).not_to_have_class("lost")
    assert view.press_ctrl_c() == 0
    expect(body).to_have_class("lost")
    processes.node("aoi_live_view", user.namespace, port=urlsplit(address).port)
    expect(verdict).to_contain_text("uav2: On the ground, ready to start")
    expect(body).not_to_have_class("lost")
    planner.kill()
    expect(verdict).to_contain_text("The planner has stopped reporting")


def test_the_live_demo_flies_until_it_is_stopped_and_fits_a_phone(processes, browser):
    demo = processes.start("aoi-planner", "demo", "--live", cwd=processes.folder)
    page = new_page(browser, viewport={"width": 360, "height": 740}, has_touch=True)
    page.goto(address_of(demo))
    expect(page.locator(".card .state")).to_have_text("Flying the patrol")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Return").tap()
    expect(page.locator(".card .state")).to_have_text("On the ground, ready to start")
    page.close()
    assert demo.press_ctrl_c() == 130 and demo.group_is_empty()
    assert "Traceback" not in demo.output and not page.faults
