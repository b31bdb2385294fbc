import io
import re

from rich.console import Console

from cabinpulse.model.reports import Alert, Indicator, Level, Occupant, Reason, Report, Rhythm, State, Variability
from cabinpulse.outputs.terminal import CabinTable, trend
from cabinpulse.outputs.text import PlainTable


def test_a_trend_rises_and_shows_its_gaps():
    assert trend([60.0] * 4 + [None] * 4 + [80.0] * 4, least_span=8) == "▁ █"


def test_the_table_fits_80_columns_and_says_why_a_number_is_missing():
    table, console = CabinTable("title"), Console(width=80, record=True)
    who = Occupant(
        id=1,
        seat="[red]x",
        range_m=0.7,
        state=State.MEASURING,
        breathing_bpm=14.26,
        heart_reason=Reason.TWO_RHYTHMS,
        rhythm=Rhythm.EXTRA_BEATS,
        variability=Variability(rmssd_ms=31.2),
        stress=Indicator(score=85, causes=["heart_rate_up", "rmssd_down"]),
    )
    for second in range(1, 62):
        table.write(
            Report(t=second, occupants=[who], alert_details=[Alert("heart_low", Level.WARNING, "driver", 50, True)])
        )
    console.print(table.render())
    text = console.export_text()
    assert all(part in text for part in ("1:01", "[red]x", "0.70 m", "14.3", "two rhythms", "Mount the radar"))
    assert "WARNING  heart low, driver, for 12 s, acknowledged" in text
    assert all(part in text for part in ("rhythm: extra beats", "RMSSD 31 ms", "stress 85 (heart rate up, RMSSD down)"))
    assert "…" not in text


def test_both_tables_name_a_child_and_the_cabins_longest_seat_fits():
    seats = {"driver": False, "front-passenger": None, "rear-passenger-side": True}
    people = [
        Occupant(id=id, seat=seat, range_m=1.25, state=State.NOT_BREATHING, heart_bpm=120.5, is_child=is_child)
        for id, (seat, is_child) in enumerate(seats.items())
    ]
    table, console, plain = CabinTable("title"), Console(width=80, record=True), io.StringIO()
    for second in range(1, 42):
        table.write(Report(t=second, occupants=people))
    console.print(table.render())
    text = console.export_text()
    assert re.findall(r"(?m)^(\S+) +(child|adult)", text) == [("driver", "adult"), ("rear-passenger-side", "child")]
    assert re.search(r"rear-passenger-side +1.25 m +not breathing .* 120.5  ▅{10}", text)
    PlainTable(plain).write(Report(t=1, occupants=people))
    rows = plain.getvalue().splitlines()[1:]
    assert ["child" in row for row in rows] == [False, False, True] and len({row.index("1.25") for row in rows}) == 1


def test_the_plain_table_gives_the_reason_in_each_row_and_what_to_try_at_the_end(caplog):
    caplog.set_level("INFO")
    table = PlainTable(text := io.StringIO())
    for second in range(1, 21):
        reason = Reason.SETTLING if second < 15 else Reason.NO_CLEAR_RHYTHM
        who = Occupant(id=1, seat="driver", range_m=0.7, state=State.MEASURING, breathing_bpm=14, heart_reason=reason)
        alert = Alert("sensor_fault", Level.ADVICE, "driver", 1)
        table.write(Report(t=second, occupants=[who], alerts=[alert.name], alert_details=[alert]))
    table.close()
    assert text.getvalue().endswith("-  sensor_fault (no reading), no heart rate: no clear rhythm\n")
    [note] = caplog.messages
    assert note.startswith("driver: no heart rate in 20 of 20 s. No rhythm is clear") and "Aim the sensor" in note
