"""`-o site.html` is one file that shows the plan without a server or a network."""

import pytest

pytest.importorskip("aiohttp", reason="needs the 'live' extra")

from aoi_planner import write_plan
from aoi_planner.model.zones import Zone
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from support.browser import MARKUP, chromium, device, new_page
from support.sites import at


def test_it_shows_the_site_asks_for_nothing_and_keeps_names_as_text(tmp_path):
    from support.hills import site_on, write_raster

    offsets = {MARKUP: (0, 600), "b": (600, 0), "shut in": (-300, -300)}
    zones = (Zone(f"zone {MARKUP}", (at(-300, -300),), 120),)
    site = site_on(write_raster(tmp_path / "hills.tif"), offsets, zones=zones)
    plan = make_plan(site, PlanSettings(algorithm="hybrid", range_m=40, skip_unreachable=True))
    (path,) = write_plan(plan, tmp_path / "site.html")
    with chromium() as browser:
        from playwright.sync_api import expect

        page, requests = new_page(browser, offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        expect(page.locator("h1")).to_have_text("Planned patrol of 2 devices, 1 left out")
        expect(page.locator("#devices")).to_contain_text(f"no-fly zone 'zone {MARKUP}'")
        expect(page.locator("#profile canvas")).to_be_visible()
        assert page.locator(".leaflet-relief-pane img").evaluate("it => it.naturalWidth") > 100
        box = device(page, "shut in").bounding_box()
        page.mouse.click(box["x"] + 17, box["y"] - 15)
        expect(page.locator(".leaflet-tooltip")).to_have_text(f"No-fly zone: zone {MARKUP}")
        device(page, MARKUP).click()
        expect(page.locator(".leaflet-popup h3")).to_have_text(MARKUP)
        assert page.locator("b, img[src=x]").count() == 0 and not page.faults
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        page.evaluate("it => document.body.insertAdjacentHTML('beforeend', it)", MARKUP)
        page.wait_for_timeout(300)
        assert page.evaluate("window.hacked") is None and page.faults
