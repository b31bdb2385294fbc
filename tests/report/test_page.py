import re

import pytest

from cabinpulse.model.reports import Alert, Level, Occupant, Report, State
from cabinpulse.model.samples import Layout
from cabinpulse.model.signals import Signals
from cabinpulse.report import plots
from cabinpulse.report.page import HtmlReport
from cabinpulse.settings import Settings
from scenes import quick, watched


def page_of(reports, folder):
    page = HtmlReport("test", Layout(), Settings(), lambda: Signals({}))
    for report in reports:
        page.write(report)
    page.save(folder / "report.html")
    return (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("scenario", "words", "has_indices"),
    [("fibrillation", ">irregular rhythm<", False), ("extra-beats", ">extra beats ", True)],
)
def test_an_uneven_rhythm_is_named_and_plotted_as_it_was_measured(tmp_path, monkeypatch, scenario, words, has_indices):
    reports, plotted = watched(quick(scenario, 110))[0], []
    for plot in ("tachogram", "poincare"):
        monkeypatch.setattr(plots, plot, lambda series, *_: plotted.append(series.lengths_ms.tolist()) or b"")
    page = page_of(reports, tmp_path)
    assert plotted == 2 * [[ms for report in reports for who in report.occupants for _, ms in who.intervals]]
    assert words in page and ("RMSSD" in page) == has_indices


def test_a_lost_pulse_is_named_and_no_reading_is_not_called_a_fault(tmp_path):
    who = Occupant(id=1, seat="driver", range_m=0.7, state=State.MEASURING)
    alerts = [Alert("no_pulse", Level.URGENT, "driver", 1), Alert("sensor_fault", Level.ADVICE, "driver", 1)]
    page = page_of([Report(t=1, occupants=[who], alert_details=alerts)], tmp_path)
    assert ">no pulse, no reading<" in page and "sensor fault" not in page


def test_the_summary_says_how_long_somebody_was_taken_for_a_child_and_never_guesses(tmp_path):
    def page_with(*answers):
        people = (Occupant(id=1, seat="x", range_m=0.7, state=State.MEASURING, is_child=each) for each in answers)
        return page_of([Report(t=t, occupants=[who]) for t, who in enumerate(people, 1)], tmp_path)

    assert ">child 2 s, adult 1 s<" in page_with(None, False, True, True)
    assert not re.search(r"(child|adult) \d", page_with(None, None))
