"""The page in a real Chromium."""

import json
import os
import shutil
from pathlib import Path

import pytest
from PIL import Image

from firmware_py.service.web.routes import PAGE_LENGTH
from firmware_py.store import disk_space

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    sync_playwright = None

# The first picture may have to wait for the kernels to compile.
PATIENCE_MS = 180_000


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and sync_playwright):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs `apt install chromium`, and playwright from the dev extra")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def page(browser):
    yield from watched(browser.new_page(locale="en-GB"))


@pytest.fixture
def phone(browser):
    """As much of a phone's screen as its browser leaves to the page."""
    screen = {"width": 390, "height": 664}
    yield from watched(
        browser.new_page(locale="en-GB", viewport=screen, is_mobile=True, has_touch=True)
    )


def watched(page):
    """Any test fails on a script error, a breach of the policy, or a request to elsewhere."""
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    page.close()
    assert not faults


def test_a_capture_forms_live_and_the_link_cancels_it_leaving_no_trace_of_the_secret(page, daemon):
    config = "sim.real_time = true\ncapture.stream = false\nservice.http = 0"
    with (daemon.home / "log").open("w") as log:
        daemon.start(config, flags=("--sim", "--control"), stderr=log)
    link = json.loads(daemon.run("link --json").stdout)["link"]
    (url, _, secret), sent = link.partition("#secret="), []
    page.on("request", sent.append)
    page.goto(url)
    expect(page.get_by_text("No captures yet")).to_be_visible()
    daemon.capture(ratio=0.25)
    expect(page.locator("#picture")).to_have_js_property("naturalWidth", 64, timeout=PATIENCE_MS)
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#light")).to_be_visible()
    expect(page.locator("#patterns")).to_contain_text("of 1,024 patterns")
    for name, attribute in [("progress", "value"), ("picture", "src"), ("light-line", "points")]:
        part = page.locator(f"#{name}")
        expect(part).not_to_have_attribute(attribute, part.get_attribute(attribute))

    page.goto(link)
    page.get_by_role("link", name="Watch the capture").click()
    with page.expect_response("**/cancel") as cancelled:
        page.get_by_role("button", name="Cancel, and keep the picture so far").click()
    assert cancelled.value.ok
    steps = page.context.new_cdp_session(page).send("Page.getNavigationHistory")["entries"]
    seen = [step["url"] for step in steps] + [(daemon.home / "log").read_text()]
    seen += [f"{each.url.partition('#')[0]} {each.headers.get('referer')}" for each in sent]
    assert "the page is at" in "".join(seen)
    assert secret not in "".join(seen)


def test_the_keyboard_opens_a_capture_steps_through_it_and_downloads_it(page, site):
    folder = site.add_finished()
    site.add_finished(pictures=0)
    page.goto(site.url)
    page.locator(".card").last.press("Enter")
    expect(page.locator("#picture")).to_have_js_property("naturalWidth", 3)
    expect(page.locator("#capture")).to_be_focused()
    for key in ("Tab", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#picture")).to_have_js_property("naturalWidth", 2)
    page.keyboard.press("Tab")

    # News from the daemon must move neither the slider nor the focus.
    (folder.path / "final-left.png").touch()
    expect(page.get_by_text("final-left.png")).to_be_visible()
    expect(page.locator("#position")).to_have_text("image 2 of 3")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == f"{folder.id}-final.png"
    assert Path(download.value.path()).read_bytes() == folder.final_png.read_bytes()


def test_markup_stays_text_and_long_text_fits_a_phone(page, site):
    markup = "<img src=x>" + "w" * 200
    folder = site.add_finished(state="failed", warnings=[markup], error=markup)
    folder.path.rename(site.root / "<i>café #1?")
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(site.url)
    page.locator(".card").click()
    expect(page.get_by_text("Back to live")).to_be_visible()
    expect(page.locator("#notices p")).to_have_text([f"Error: {markup}", f"Warning: {markup}"])
    expect(page.locator("#about")).to_contain_text("<i>café #1?")
    expect(page.locator("#picture")).to_have_js_property("naturalWidth", 3)
    expect(page.locator("html")).to_have_js_property("scrollWidth", 320)


def test_the_gallery_turns_pages(page, site):
    site.add_older(site.add_finished(), 2 * PAGE_LENGTH)
    page.goto(site.url)
    page.get_by_label("Page", exact=True).fill("3")
    page.keyboard.press("Enter")
    expect(page.locator(".card")).to_have_count(1)
    # That capture has lost its pictures, which must not show as a broken image.
    expect(page.locator(".card img")).to_have_count(0)
    page.get_by_role("button", name="Newer").click()
    expect(page.locator(".card")).to_have_count(PAGE_LENGTH)


def test_the_page_says_when_the_daemon_is_gone_and_recovers(page, site):
    page.goto(site.url)
    expect(page.locator("#camera")).to_have_text("Idle")
    site.stop()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    ids = [site.camera.capture({"size": "8x8"})["id"] for _ in range(2)]
    site.start()
    expect(page.locator("#queued a")).to_have_text(ids[1:])
    expect(page.get_by_role("alert")).to_be_hidden()


def test_a_link_to_a_removed_capture_says_so(page, site):
    page.goto(f"{site.url}#id=gone")
    expect(page.get_by_text("no such capture")).to_be_visible()


def tap(phone, role, name):
    """Tap what is on the screen without scrolling, and is large enough for a finger."""
    target = phone.get_by_role(role, name=name, exact=True)
    expect(target).to_be_in_viewport(ratio=1, timeout=PATIENCE_MS)
    assert min(target.bounding_box()[side] for side in ("width", "height")) >= 40
    target.tap()


def drag(phone, *places):
    """Move a finger through places on the viewfinder, which are in fractions of it."""
    box, screen = phone.locator("#view").bounding_box(), phone.context.new_cdp_session(phone)
    for kind, (x, y) in zip(("touchStart", "touchMove"), places, strict=True):
        point = {"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_five_taps_from_the_link_to_a_saved_picture(phone, controlled):
    site = controlled
    site.camera.worker.start()
    phone.goto(f"{site.url}#secret={site.secret.value}")
    tap(phone, "radio", "Small")
    tap(phone, "radio", "30 s")
    expect(phone.get_by_role("radio", name="Grey")).to_be_checked()
    tap(phone, "radio", "Colour")
    tap(phone, "button", "Start")
    with phone.expect_download(timeout=PATIENCE_MS) as download:
        tap(phone, "link", "Save picture")

    (capture,) = site.camera.captures.statuses()
    saved = Path(download.value.path())
    assert saved.read_bytes() == Path(capture["folder"], "final.png").read_bytes()
    assert (capture["state"], capture["rig_seconds"]) == ("done", pytest.approx(30, abs=1))
    with Image.open(saved) as picture:
        assert (picture.size, picture.mode) == ((32, 32), "RGB")


@pytest.mark.slow
def test_a_phone_drags_a_region_starts_cancels_adds_time_and_deletes(phone, controlled):
    site, kept = controlled, controlled.add_finished()
    phone.goto(f"{site.url}#secret={site.secret.value}")
    expect(phone.locator("#verdict")).to_have_text("Enough light")
    expect(phone.locator("#view")).to_have_js_property("width", 16)
    drag(phone, (0.6, 0.5), (0.3, 0.1))
    drag(phone, (0.3, 0.1), (0.1, 0.25))  # By a corner, which moves that.
    drag(phone, (0.3, 0.4), (0.5, 0.4))  # From inside, which moves it.
    tap(phone, "button", "Start")
    expect(phone.locator("#state")).to_have_text("queued")
    (name,) = site.camera.captures.queue()
    manifest = site.camera.setup.store.find(name).read_manifest()
    # The view spans the aperture, which is 192 pixels square in the middle of 240 by 320.
    roi = [0.1 + 0.8 * 0.3, 0.2 + 0.6 * 0.25, 0.8 * 0.5, 0.6 * 0.25]
    assert list(map(float, manifest.settings.roi.split(","))) == pytest.approx(roi, abs=0.005)

    phone.goto(f"{site.url}?")  # Anew, with no secret in the address.
    tap(phone, "button", "Cancel")
    expect(phone.locator("#state")).to_have_text("cancelled")
    tap(phone, "button", "+5 min")
    expect(phone.locator("#state")).to_have_text("queued")
    assert site.camera.setup.store.find(name).read_manifest().seconds == 300
    tap(phone, "button", "Cancel")

    for choice, left in (("Keep it", [kept.id, name]), ("Delete", [kept.id])):
        tap(phone, "button", "Delete…")
        tap(phone, "button", choice)
        expect(phone.locator(".card")).to_have_count(len(left))
        assert [path.name for path in site.camera.captures.index.paths()] == left
    expect(phone.locator("#viewfinder")).to_be_visible()


def test_the_page_says_why_it_cannot_work_the_camera(phone, controlled, monkeypatch):
    site, problem = controlled, phone.get_by_role("alert")
    phone.goto(site.url)
    expect(phone.locator("#locked")).to_be_visible()
    expect(phone.get_by_role("button", name="Start")).to_be_hidden()
    phone.goto(f"{site.url}#secret={site.secret.value}")
    expect(phone.locator("#locked")).to_be_hidden()

    # Any site can send a browser to such a link, so it must not cost the real secret.
    phone.goto(f"{site.url}#secret=wrong")
    expect(problem).to_contain_text("out of date")
    monkeypatch.setattr(disk_space, "free_bytes", lambda _: 0)
    phone.get_by_role("button", name="Start").tap()
    expect(problem).to_contain_text("Not enough disk space")

    site.secret.replace()
    expect(problem).to_contain_text("out of date")
    expect(phone.locator("#locked")).to_be_visible()


def test_an_onlooker_sees_the_view_and_why_the_light_is_not_enough(phone, site, monkeypatch):
    view = {"state": "live", "light": 0.1, "enough": False, "advice": "too dark: add <b>light."}
    view |= {"pixels": [[0, 9]], "colour": [[[0, 0, 0], [200, 100, 50]]]}
    monkeypatch.setattr(site.camera.viewfinder, "newest", lambda: view)
    phone.goto(site.url)
    expect(phone.locator("#verdict")).to_have_text("Too dark")
    expect(phone.locator("#advice")).to_have_text("Too dark: add <b>light.")
    expect(phone.locator("#shoot")).to_be_hidden()
    cell = "view => [...view.getContext('2d').getImageData(1, 0, 1, 1).data]"
    assert phone.locator("#view").evaluate(cell) == [200, 100, 50, 255]
    view = None
    expect(phone.locator("#viewfinder")).to_be_hidden()


@pytest.mark.slow
def test_a_phone_shows_the_worst_finding_and_opens_the_report(phone, site):
    manifest = site.add_finished().path / "capture.json"
    findings = [
        {"code": code, "message": "<b>Seen</b>.", "remedy": "Mend it.", "cost_db": cost}
        for code, cost in (("motion", 5), ("dim", 2))
    ]
    result = {"solver": "linear", "iterations": 1, "used": 64, "left_out": {}, "warnings": []}
    result |= {"residual": 0, "noise": 0, "findings": findings}
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"result": result}))
    phone.goto(site.url)
    expect(phone.locator("#notices")).to_have_text("Motion: <b>Seen</b>. Mend it.")
    expect(phone.locator(".card .note")).to_have_text("motion")
    phone.get_by_role("link", name="Open the report").click()
    expect(phone.get_by_role("heading", name="Verdict")).to_be_visible(timeout=PATIENCE_MS)
    expect(phone.locator("#picture")).to_have_js_property("naturalWidth", 8)
    expect(phone.locator("#picture")).to_have_css("image-rendering", "pixelated")
    expect(phone.locator("html")).to_have_js_property("scrollWidth", 390)
