"""The dashboard and the report in headless Chromium, which tools/setup-browser.sh installs."""

import functools
import itertools
import tomllib
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from cabinpulse.cli import execute
from cabinpulse.model.mount import SEATS, Mount
from cabinpulse.model.reports import Alert, Level, Occupant, Reason, Report, State
from cabinpulse.model.signals import Signals
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.dashboard import Dashboard
from cabinpulse.settings import Seat, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.storage.trip_file import TripFile
from cabinpulse.trips.page import answer, save_page
from made_trips import store
from scenes import quick
from tools import screenshot

pytestmark = pytest.mark.slow

SEAT = "<script>"
COLOURS_IN = """canvas => new Set(new Uint32Array(
    canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""
HAS_HEART_LINE = """canvas => new Uint32Array(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
    .data.buffer).filter(pixel => pixel === 0xff8b6bff).length > 50"""


@pytest.fixture(scope="module")
def browser():
    with screenshot.sync_playwright() as playwright:
        yield screenshot.launch_chromium(playwright)


@pytest.fixture
def page(browser):
    """Fails the test if the console shows an error, or the page asks for anything from elsewhere."""
    problems, own = [], ("http://127.0.0.1:", "data:", "file:")
    with closing(browser.new_page(reduced_motion="reduce")) as page:
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
        yield page
    assert problems == []


def test_values_change_an_alert_appears_and_old_data_is_marked(page):
    settings = Settings(seats=(Seat(name=SEAT, from_m=0.5, to_m=0.95), Seat(name="rear", from_m=1.7, to_m=2.2)))
    cabin = Cabin(quick("apnoea", 60))
    monitor = Pipeline(cabin.layout, settings)
    reports = monitor.run(cabin.blocks())

    def show_until(second):
        while (report := next(reports)).t <= second:
            dashboard.write(report)
            if report.t == second:
                page.wait_for_selector(f"#clock:text-is('0:{second:02}')")
                return report

    with closing(Dashboard(monitor.signals, settings, SEAT, "127.0.0.1:0", "a-token-for-the-tests")) as dashboard:
        page.goto(dashboard.url.replace("YOUR-TOKEN", "a-token-for-the-tests"))
        assert show_until(3).occupants[0].heart_reason == "settling"
        assert (page.inner_text("#heart .number b"), page.inner_text("#heart .why")[:8]) == ("\u2013", "There is")
        assert page.eval_on_selector("#heart .wave", COLOURS_IN) < 300

        (who,) = show_until(35).occupants
        assert float(page.inner_text("#heart .number b")) == pytest.approx(who.heart_bpm, abs=0.051)
        assert float(page.inner_text("#breathing .number b")) == pytest.approx(who.breathing_bpm, abs=0.051)
        assert page.locator(".occupant .name").all_inner_texts() == [SEAT, "rear"]
        assert page.locator(".alert").count() == 0
        marks = page.eval_on_selector_all(".meter u", "all => all.map(mark => mark.style.left)")
        assert marks == ["70%", "65%"]
        for canvas in ("#heart .wave", "#breathing .wave", "#map"):
            assert page.eval_on_selector(canvas, COLOURS_IN) > 300

        page.click("text=Aiming")
        page.click("#suggest")
        (zone,) = msgspec.convert(tomllib.loads(page.inner_text("#toml")), Settings).seats
        assert zone.name == SEAT and zone.from_m < who.range_m < zone.to_m
        page.fill("#zones input >> nth=1", "5")
        assert "must end further" in page.inner_text("#zone-hint")
        page.click("text=Monitor")

        show_until(58)
        assert "Breathing has stopped" in page.inner_text(".alert") and SEAT in page.inner_text(".alert")
        assert "chest is still" in page.inner_text("#breathing .why")
        assert page.locator("script").count() == 1

        page.wait_for_selector("body.stale #status:text-is('Stale')")
        dashboard.write(next(reports))
        page.wait_for_selector("#status:text-is('Live')")
        page.goto("data:,")


def test_a_phone_shows_a_sensor_without_range_or_heart_rate_and_then_the_end(page):
    who = Occupant(
        id=1, seat="x" * 64, range_m=None, state=State.MEASURING, breathing_bpm=12.5, heart_reason=Reason.NOT_MEASURED
    )
    page.emulate_media(reduced_motion="no-preference")
    page.set_viewport_size({"width": 360, "height": 740})
    with closing(Dashboard(lambda: Signals({}), Settings(), "test", "127.0.0.1:0")) as dashboard:
        dashboard.write(Report(t=30, occupants=[who], faults=["packets are missing"]))
        page.goto(f"{dashboard.url}#aiming")
        page.wait_for_selector("#checks >> text=No range to show")
        page.click("text=Monitor")
        page.wait_for_selector("#breathing .number b:text-is('12.5')")
        assert "does not measure" in page.inner_text("#heart .why")
        assert "packets are missing" in page.inner_text("#device")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        dashboard._snapshots.end()
        page.wait_for_selector("#status:text-is('Ended')")
        page.goto("data:,")


def test_no_reading_is_not_called_a_fault_and_alerts_sound_until_acknowledged(page):
    who = Occupant(id=1, seat="driver", range_m=0.7, state=State.MEASURING, breathing_reason=Reason.TWO_RHYTHMS)
    page.add_init_script("""window.tones = []; const start = OscillatorNode.prototype.start;
        OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); };""")

    def tones_with(t, *alerts):
        dashboard.write(Report(t=t, occupants=[who], alert_details=list(alerts)))
        page.wait_for_selector(f"#clock:text-is('0:{t:02}')")
        return set(page.evaluate("tones.splice(0)"))

    with closing(Dashboard(lambda: Signals({}), Settings(), "test", "127.0.0.1:0")) as dashboard:
        page.goto(dashboard.url)
        assert tones_with(1, Alert("a_new_alert", Level.URGENT, None, 1)) == set()
        assert "A new alert" in page.inner_text(".alert")
        tones_with(2, advice := Alert("sensor_fault", Level.ADVICE, "driver", 1))
        assert "No reading" in page.inner_text(".alert") and "rhythms mix" in page.inner_text(".alert")
        assert "Sensor fault" not in page.inner_text("body") + page.title()
        page.click("#sound")
        assert tones_with(3, advice) <= {880, 440}
        assert 1320 in tones_with(4, Alert("heart_low", Level.WARNING, "driver", 4))
        assert 1760 in tones_with(5, Alert("apnoea", Level.URGENT, "driver", 5))
        tones_with(6, silenced := Alert("apnoea", Level.URGENT, "driver", 5, acknowledged=True))
        assert 1760 not in tones_with(7, silenced)
        page.wait_for_selector("body.stale")
        assert page.evaluate("tones") == [440]
        page.goto("data:,")


def test_people_are_drawn_on_their_measured_sides_and_rhythms_and_their_alerts_are_named(page):
    people = [
        Occupant(id=1, seat="beside", range_m=0.7, state=State.MEASURING, azimuth_deg=-30),
        Occupant(
            id=2,
            is_driver=True,
            seat="driver",
            range_m=0.8,
            state=State.MEASURING,
            azimuth_deg=30,
            rhythm="extra_beats",
        ),
    ]
    with closing(Dashboard(lambda: Signals({}), Settings(), "test", "127.0.0.1:0")) as dashboard:
        dashboard.write(Report(t=30, occupants=people))
        page.goto(dashboard.url)
        page.wait_for_selector("#rhythm:text-is('Rhythm: extra beats')")
        beside, driver = (name.bounding_box()["x"] for name in page.locator("#cabin .name").all())
        assert driver < beside
        alerts = [Alert("no_pulse", Level.WARNING, "driver", 31), Alert("irregular_rhythm", Level.ADVICE, "beside", 31)]
        dashboard.write(Report(t=31, occupants=people, alert_details=alerts))
        page.wait_for_selector("#clock:text-is('0:31')")
        assert page.locator(".alert b").all_inner_texts() == ["No pulse is found", "Heart rhythm is irregular"]
        assert [row.get_attribute("data-tone") for row in page.locator(".occupant").all()] == ["good", "bad"]
        page.goto("data:,")


@pytest.mark.parametrize("width", [1360, 375])
def test_from_the_roof_people_are_drawn_in_the_cabins_seats_and_only_a_known_adult_as_one(page, width):
    def seen(id, seat, is_child, range_m, azimuth_deg, elevation_deg):
        position = {"range_m": range_m, "azimuth_deg": azimuth_deg, "elevation_deg": elevation_deg}
        return Occupant(id=id, seat=seat, state=State.MEASURING, is_child=is_child, **position)

    def box(seat, part):
        return page.locator(f"[data-seat='{seat}'] {part}").first.bounding_box()

    # The child's chest is 0.2 m above the floor, and the others' about 0.65 m.
    people = [
        seen(1, "rear-passenger-side", True, 1.06, -21, 11),
        seen(2, "driver", False, 0.7, 37, -26),
        seen(3, "rear-driver-side", None, 0.83, 36, 39),
    ]
    signals = Signals({}, mount=Mount((0, 0.05, 1.17), 90))
    page.set_viewport_size({"width": width, "height": 860})
    with closing(Dashboard(lambda: signals, Settings(), "test", "127.0.0.1:0")) as dashboard:
        dashboard.write(Report(t=30, occupants=people))
        page.goto(dashboard.url)
        page.wait_for_selector(".person")
        assert tuple(page.eval_on_selector_all("[data-seat]", "all => all.map(seat => seat.dataset.seat)")) == SEATS
        states = ["Measuring · adult", "Measuring", "Measuring · child · footwell"]
        assert page.locator(".occupant .state").all_inner_texts() == states
        adult, child = box("driver", ".adult"), box("rear-passenger-side", ".child")
        unsure, radar = box("rear-driver-side", ".unknown"), page.locator(".radar").bounding_box()
        assert child["width"] < 0.7 * adult["width"] and adult["x"] < radar["x"] < child["x"]
        assert adult["y"] < radar["y"] < child["y"] < box("rear-passenger-side", ".seat")["y"] < unsure["y"]
        assert page.evaluate("document.documentElement.scrollWidth") == width
        page.goto("data:,")


def test_the_proposed_zones_seat_people_who_sit_side_by_side_as_they_sat(page):
    cabin = Cabin(quick("every-seat", 25, fps=50))
    monitor, blocks = Pipeline(cabin.layout, Settings()), list(cabin.blocks())
    with closing(Dashboard(monitor.signals, Settings(), "test", "127.0.0.1:0")) as dashboard:
        for report in monitor.run(blocks):
            dashboard.write(report)
        page.goto(f"{dashboard.url}#aiming")
        page.click("#suggest")
        assert "too close" not in page.inner_text("#checks")
        page.fill("#zones input >> nth=0", "renamed")
        settings = msgspec.convert(tomllib.loads(page.inner_text("#toml")), Settings)
        page.fill("#zones input >> nth=3", "-90")
        page.fill("#zones input >> nth=4", "90")
        assert "must not overlap" in page.inner_text("#zone-hint")
        page.goto("data:,")
    *_, seated = Pipeline(cabin.layout, settings).run(blocks)
    assert len(settings.seats) == len(report.occupants) == 4
    assert {(who.azimuth_deg, who.is_driver) for who in seated.occupants} == {
        (who.azimuth_deg, who.is_driver) for who in report.occupants
    }


@pytest.mark.parametrize("is_saved", [False, True])
def test_the_trips_page_shows_a_rise_each_trip_and_each_profile(page, tmp_path, is_saved):
    file, name, token = TripFile(tmp_path / "trips.sqlite", 10**8), "</script><b>{data}", "a-token-for-the-tests"
    for day, heart_bpm in enumerate([60.0, 62.0, 61.0, 61.0, 69.0, 70.0, 71.0]):
        store(file, day, heart_bpm=heart_bpm)
    store(file, 2, name, alert_details=[Alert("apnoea", Level.URGENT, SEAT, 1)])
    save_page(tmp_path / "trips.html", file, file.trips(), "default")
    page.set_viewport_size({"width": 375, "height": 740})
    trips = functools.partial(answer, file, "default")
    with closing(Dashboard(lambda: Signals({}), Settings(), "test", "127.0.0.1:0", token, trips)) as dashboard:
        page.goto((tmp_path / "trips.html").as_uri() if is_saved else dashboard.url.replace("YOUR-TOKEN", token))
        if not is_saved:
            page.click("nav >> text=Trips")
        assert "has risen by 9.0 beats/min" in page.inner_text("#resting_heart_bpm .verdict")
        assert page.locator("#trends .pill").all_inner_texts() == ["Risen", "Steady", "Too few days"]
        page.click(".trip summary")
        assert "heart 100%" in page.inner_text(".trip .facts") and "71.0" in page.inner_text(".trip summary")
        for canvas in ("#resting_heart_bpm canvas", ".minutes canvas"):
            page.wait_for_function(HAS_HEART_LINE, arg=page.query_selector(canvas))
        page.get_by_role("button", name=name).click()
        page.click(".trip summary")
        assert f"Breathing has stopped (urgent, {SEAT})" in page.inner_text(".trip .facts")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.goto("data:,")


def test_nothing_in_the_header_overlaps_at_any_width(page):
    parts = "all => all.map(part => part.getBoundingClientRect()).map(box => box.toJSON())"
    with closing(Dashboard(lambda: Signals({}), Settings(), "a long title " * 9, "127.0.0.1:0")) as dashboard:
        dashboard.write(Report(t=360_000))
        page.goto(f"{dashboard.url}#trips")
        page.wait_for_selector("#clock:text-is('100:00:00')")
        assert "Set trips = true" in page.inner_text("#trips-view p")
        for width in (320, 375, 390, 430, 600, 861, 1200):
            page.set_viewport_size({"width": width, "height": 740})
            for a, b in itertools.combinations(page.eval_on_selector_all("header > *", parts), 2):
                assert any(a[end] <= b[start] or b[end] <= a[start] for start, end in (("x", "right"), ("y", "bottom")))
            clipped = "all => all.filter(part => part.scrollWidth > part.clientWidth + 1).length"
            assert page.eval_on_selector_all("html, h1, nav, nav a", clipped) == 0
        page.goto("data:,")


def test_the_report_has_every_picture_and_a_seats_name_stays_text(page, tmp_path):
    drive, config, out = (str(tmp_path / name) for name in ("<b>.npz", "a.toml", "out.html"))
    Path(config).write_text(f'[[seats]]\nname = "{SEAT}"\nfrom_m = 0.5\nto_m = 0.95')
    assert execute(["simulate", drive, "--scenario", "apnoea", "--duration", "90", "--fps", "40"]) == 0
    assert execute(["analyze", drive, "--config", config, "--report", out]) == 0
    page.goto(Path(out).as_uri())
    assert page.eval_on_selector_all("img", "all => all.filter(img => img.naturalWidth).map(img => img.alt)") == [
        *("Rates, states and alerts", "Range-time picture", "Waveforms", "MS-VMD modes"),
        *("Tachogram", "Poincaré plot", "Spectrum"),
    ]
    assert (page.inner_text("h1"), page.locator("script").count()) == ("<b>.npz", 0)
    assert f"Person 1: {SEAT}" in page.locator("h2").all_inner_texts()
    assert page.locator("td:text-is('apnoea')").count() == page.locator("td:text-is('RMSSD')").count() == 1
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.eval_on_selector_all(".scrolls", "all => all.filter(box => box.scrollWidth > box.clientWidth)") == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_inspection_fits_a_phone_with_plots_that_are_drawn_for_it(page, tmp_path):
    recording, out = str(tmp_path / "a.npz"), tmp_path / "a.html"
    assert execute(["simulate", recording, "--scenario", "parked", "--duration", "15", "--fps", "20"]) == 0
    assert execute(["inspect", recording, "--report", str(out)]) == 0
    page.set_viewport_size({"width": 375, "height": 740})
    page.goto(out.as_uri())
    page.click("summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert min(page.eval_on_selector_all("picture img", "all => all.map(img => img.width / img.naturalWidth)")) > 0.9
