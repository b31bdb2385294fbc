import errno
import importlib.metadata
from contextlib import closing
from pathlib import Path

import can
import cantools
import pytest
from crccheck.crc import Crc
from hypothesis import given
from hypothesis import strategies as st

from cabinpulse.cli import execute
from cabinpulse.model.errors import SettingsError
from cabinpulse.model.faults import Fault
from cabinpulse.model.reports import Alert, CarState, Indicator, Level, Occupant, Report, State, Variability
from cabinpulse.outputs.background import Shielded
from cabinpulse.outputs.can_frames import CanFrames
from cabinpulse.outputs.can_log import CanLog
from cabinpulse.outputs.can_messages import Message, Signal, crc8
from cabinpulse.outputs.explanations import ALERT_TITLES
from cabinpulse.settings import Seat, Settings, load_settings
from cabinpulse.settings.board import Can
from cabinpulse.sources.devices.can_port import CanPort
from waiting import until

SHIPPED = Path(__file__).resolve().parents[2] / "board" / "cabinpulse.dbc"
DATABASE = cantools.database.load_file(SHIPPED, strict=True)


def person(seat="driver", **values):
    return Occupant(**{"id": 1, "seat": seat, "range_m": 0.72, "state": State.MEASURING} | values)


def decoded(*reports, settings=Settings()):  # noqa: B008
    """The signals after the last report."""
    signals = {}
    frames = CanFrames(settings, lambda frame_id, data: signals.update(DATABASE.decode_message(frame_id, data)))
    for report in reports:
        frames.write(report)
    return signals


def test_the_shipped_dbc_is_the_printed_one(capsys):
    assert execute(["dbc"]) == 0
    assert capsys.readouterr().out == SHIPPED.read_text()


def test_autosars_vectors():
    zeros = Message("Zeros", (Signal("All", 52, ""),))
    assert crc8(b"123456789") == 0x37
    assert [zeros.encode(0x123, counter, {"All": 0})[:2].hex() for counter in (0, 1)] == ["cc00", "9101"]


def test_a_log_reads_back_with_counters_and_checksums(tmp_path):
    with (tmp_path / "a.log").open("w") as file, closing(CanLog(file, Settings())) as log:
        for second in range(1, 18):
            log.write(Report(t=second, occupants=[person(heart_bpm=60 + second)]))
    with can.CanutilsLogReader(tmp_path / "a.log") as reader:
        frames = list(reader)
    assert len(frames) == 17 * len(DATABASE.messages)
    for frame in frames:
        assert frame.data[1] & 15 == (frame.timestamp - 1) % 15
        covered = frame.arbitration_id.to_bytes(2, "little") + frame.data[1:]
        assert frame.data[0] == Crc(8, 0x1D).calc(covered)


@pytest.mark.parametrize("base_id", [0x500, 0x18FFFFFA, 2**29 - 16])
def test_29_bit_ids_are_the_same_on_the_bus_in_the_log_and_in_the_dbc(tmp_path, capsys, base_id):
    config = tmp_path / "a.toml"
    config.write_text(f'[can]\ninterface = "virtual"\nchannel = "long"\nextended_ids = true\nbase_id = {base_id}')
    settings, report = load_settings(config), Report(t=1, occupants=[person(heart_bpm=61)])
    assert execute(["dbc", "--config", str(config)]) == 0
    database = cantools.database.load_string(capsys.readouterr().out, strict=True)
    with (tmp_path / "a.log").open("w") as file:
        CanLog(file, settings).write(report)
    with can.Bus("long", "virtual") as car, closing(CanPort(settings.can)) as port:
        port.start()
        port.tried.wait(5)
        CanFrames(settings, port.send).write(report)
        sent = [car.recv(5) for _ in database.messages]
    signals = {}
    with can.CanutilsLogReader(tmp_path / "a.log") as logged:
        for message, *frames in zip(database.messages, sent, logged, strict=True):
            for frame in frames:
                assert (frame.arbitration_id, frame.is_extended_id) == (message.frame_id, True)
                assert frame.data[0] == Crc(8, 0x1D).calc(message.frame_id.to_bytes(4, "little")[:2] + frame.data[1:])
                signals |= message.decode(frame.data)
    assert database.messages[0].frame_id == base_id and all(each.is_extended_frame for each in database.messages)
    assert (signals["HeartRate"], signals["Occupancy"]) == (61, "measuring")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"base_id": 0x7F1}, "0x7F0 at most, unless extended_ids"),
        ({"base_id": 2**29 - 15, "extended_ids": True}, "base_id"),
        ({"fd": True, "data_bitrate": 250_000}, "lower than bitrate"),
    ],
)
def test_ids_and_rates_that_no_bus_can_have_are_refused(table, cause):
    with pytest.raises(SettingsError, match=cause):
        load_settings({"can": table})


@given(st.none() | st.floats(0, 400), st.none() | st.floats(0, 200), st.none() | st.floats(-1, 20))
def test_a_number_arrives_or_is_not_available(heart_bpm, breathing_bpm, range_m):
    signals = decoded(
        Report(t=1, occupants=[person(heart_bpm=heart_bpm, breathing_bpm=breathing_bpm, range_m=range_m)])
    )
    fitting_m = range_m if range_m is not None and 0 <= range_m < 10.225 else None
    for name, value in (("HeartRate", heart_bpm), ("BreathingRate", breathing_bpm), ("Range", fitting_m)):
        assert signals[name] == ("not_available" if value is None else pytest.approx(value, abs=0.0501))


def test_driver_state_and_alerts():
    driver = person(variability=Variability(rmssd_ms=41.2, lf_hf=1.53), drowsiness=Indicator(score=83))
    alerts = [Alert("apnoea", Level.URGENT, "rear", 1, acknowledged=True), Alert("drowsy", Level.WARNING, "driver", 1)]
    occupants = [driver, person("rear", state=State.NOT_BREATHING)]
    signals = decoded(Report(t=19, occupants=occupants, alert_details=alerts, aboard=2))
    wanted = {"Rmssd": pytest.approx(41.2), "Sdnn": "not_available", "LfHf": 1.53, "Drowsiness": 83}
    wanted |= {"Apnoea": "urgent", "Drowsy": "warning", "HeartLow": "none", "AlertLevel": "urgent"}
    wanted |= {"SoundLevel": "warning", "AlertSeats": 3, "Passenger1Occupancy": "not_breathing"}
    wanted |= {"Passenger2Occupancy": "empty", "Uptime": 19, "OccupantCount": 2, "SensorState": "working"}
    assert [name for name, value in wanted.items() if signals[name] != value] == []


@pytest.mark.parametrize("name", ALERT_TITLES)
def test_every_alert_has_its_signal(name):
    signals = decoded(Report(t=1, alert_details=[Alert(name, Level.WARNING, None, 1)]))
    assert signals[name.title().replace("_", "")] == "warning"


def test_a_blind_sensor_does_not_call_the_car_empty():
    signals = decoded(Report(t=1, faults=["radar frames are missing"]))
    assert (signals["Occupancy"], signals["OccupantCount"]) == ("not_available", "not_available")


def test_until_the_monitor_has_looked_nothing_is_empty_or_working():
    def said(**report):
        signals = decoded(Report(**report))
        return [str(signals[name]) for name in ("Passenger5Occupancy", "OccupantCount", "SensorState")]

    assert said(t=14) == ["not_available"] * 3
    assert said(t=14, occupants=[person()], aboard=1) == ["not_available", "1", "working"]
    assert said(t=15, aboard=0) == ["empty", "0", "working"]
    assert said(t=15) == ["not_available", "not_available", "working"]
    assert said(t=15, occupants=[person()], aboard=1, faults=["any"]) == ["not_available", "1", "faulty"]
    assert said(t=15, aboard=1, alerts=["occupant_left_behind"]) == ["not_available", "1", "working"]
    assert said(t=15, occupants=[person()], aboard=1, alerts=["occupant_left_behind"]) == ["empty", "1", "working"]


def test_each_cause_of_a_fault_has_a_code_beside_the_version():
    assert [decoded(Report(t=1, faults=["any", fault.value]))["FaultCode"].value for fault in Fault] == [*range(2, 12)]
    assert decoded(Report(t=1, faults=[f"{Fault.SETTINGS}: a typing error"]))["FaultCode"] == "settings"
    assert [decoded(Report(t=1, faults=faults))["FaultCode"] for faults in ([], ["any"])] == ["none", "other"]
    signals = decoded(Report(t=1))
    assert importlib.metadata.version("cabinpulse").startswith(f"{signals['VersionMajor']}.{signals['VersionMinor']}.")


def test_the_intervention_and_the_cars_state():
    alerts = [Alert("occupant_left_behind", Level.URGENT, seat, 1, intervene=seat == "b") for seat in "ab"]
    for car in CarState:
        signals = decoded(Report(t=1, alert_details=alerts, car=car))
        assert (signals["Intervention"], signals["CarState"], signals["AlertSeats"]) == ("requested", car, 6)
    signals = decoded(Report(t=1, alert_details=alerts[:1]))
    assert (signals["Intervention"], signals["CarState"]) == ("none", "not_available")


def test_passengers_keep_their_messages():
    first, second = person("a", heart_bpm=70), person("b", heart_bpm=90)
    reports = Report(t=1, occupants=[first, second]), Report(t=2, occupants=[second])
    assert (decoded(*reports)["Passenger2HeartRate"], decoded(*reports)["HeartRate"]) == (90, "not_available")
    seats = (Seat(name="b", from_m=2, to_m=3), Seat(name="a", from_m=1, to_m=2))
    assert decoded(*reports, settings=Settings(seats=seats))["Passenger1HeartRate"] == 90


def test_a_passenger_who_has_left_frees_their_message():
    reports = [Report(t=n, occupants=[person(f"passenger-{n}", heart_bpm=60 + n)]) for n in range(1, 9)]
    assert decoded(*reports)["Passenger1HeartRate"] == 68


def test_each_of_the_cabins_own_seats_has_its_message():
    people = [person("rear-passenger-side", heart_bpm=90), person("rear-driver-side", id=2, heart_bpm=60)]
    signals = decoded(Report(t=1, occupants=people))
    assert (signals["Passenger2HeartRate"], signals["Passenger4HeartRate"]) == (60, 90)


def test_a_seat_for_which_no_message_is_left_still_raises_its_alert():
    alerts = [Alert("occupant_left_behind", Level.URGENT, seat, 1) for seat in "abcdef"]
    signals = decoded(Report(t=1, alert_details=alerts))
    assert (signals["OccupantLeftBehind"], signals["AlertSeats"]) == ("urgent", 0b111110)


def test_qualities_are_percentages_and_a_score_that_does_not_fit_is_not_available():
    driver = person(heart_quality=0.9, breathing_quality=0.45, stress=Indicator(score=61))
    signals = decoded(Report(t=1, occupants=[driver]))
    assert [signals[name] for name in ("HeartQuality", "BreathingQuality", "Stress")] == [90, 45, 61]
    assert [Signal("Score", 8, "").raw(score) for score in (254.4, 254.5, 300)] == [254, 255, 255]


@pytest.mark.parametrize(("heartbeat_first", "first"), [(False, [0x500, 0x501]), (True, [0x501, 0x500])])
def test_the_heartbeat_goes_first_where_a_frame_may_wait_for_the_bus(heartbeat_first, first):
    sent = []
    CanFrames(Settings(), lambda frame_id, _: sent.append(frame_id), heartbeat_first=heartbeat_first).write(Report(t=1))
    assert sent == [*first, *range(0x502, 0x50A)]


def test_bus_off_drops_counts_reports_and_recovers(monkeypatch, caplog):
    def refuse(_, message, timeout):
        assert timeout == 0
        raise can.CanOperationError("No buffer space available", errno.ENOBUFS)

    with can.Bus("off", "virtual") as car, closing(CanPort(Can(interface="virtual", channel="off"))) as port:
        port.start()
        port.tried.wait(5)
        output = Shielded("CAN output", CanFrames(Settings(), port.send))
        # The kernel's error frames pass every filter; on the virtual bus they need ours lifted.
        port._bus.set_filters(None)
        car.send(can.Message(arbitration_id=0x40, is_error_frame=True))
        until(lambda: port._is_bus_off)
        with monkeypatch.context() as patch:
            patch.setattr(type(car), "send", refuse)
            for second in range(3):
                output.write(Report(t=second))
        output.write(Report(t=3))
        assert (output.dropped, caplog.text.count("bus-off"), port.fault) == (3, 1, None)
        assert DATABASE.decode_message((frame := car.recv(1)).arbitration_id, frame.data)["AlertsCounter"] == 2
