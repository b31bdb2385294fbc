"""The life of one card, in five boots. Every time is the guest's."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from board.image.programs import CHECKOUT
from tools.checks.booting.card import HERE, SCENES, Card
from tools.checks.booting.guest import Car, Guest, StoryError
from tools.checks.booting.machines import PI, WITH_CAN, Machine

SETTINGS = (HERE / "settings.toml").read_text()
HOLD, BUZZER, GREEN, RED, YELLOW = 1, 4, 5, 6, 7
DRIVING, IDLING, LOCKED = Car(ignition=True, speed_km_per_h=90), Car(ignition=True), Car(locked=True)
NOTE, DATA = "cabinpulse-note.txt", "/var/lib/cabinpulse"
DRIVER_LEAVES_S = int(SCENES["child"].people[0].leaves_s or 0)
CHILD_ALONE_S = DRIVER_LEAVES_S + 20
_SUM_RECORDINGS = f"sha1sum {DATA}/cabinpulse-00000[12]-*"
ALERT_BY_S = 12
# A little over today's times, so that a start that has become slower fails.
FIRST_REPORT_BY_S, WAKING_ALERT_BY_S = 7, 15


def expect(is_so: object, what: str) -> None:
    if not is_so:
        raise StoryError(what)


def passed(story: str) -> None:
    print(f"ok    {story}", flush=True)


class Stories:
    def __init__(self, base: Path, image: Path) -> None:
        self._base, self._image = base, image
        self._card = Card(image.with_name("card.img"), image)

    def play(self) -> None:
        self._first_start()
        self._upgrade(self._power_cuts())
        self._on_a_pi()

    def _first_start(self) -> None:
        card = self._card
        card.save("car.dbc", (HERE / "car.dbc").read_text())
        card.save(
            "cabinpulse.toml",
            f'{SETTINGS}[sensing]\npulse_wave = true\n[dashboard]\n[recording]\nfolder = "{DATA}"\nmax_mb = 100\n',
        )
        with self._boot(WITH_CAN, "drive", DRIVING) as guest:
            a_drive(guest)
            an_unplugged_adapter(guest)
            the_dashboard_and_the_learned_methods(guest)
            guest.shell("systemctl --no-block poweroff")
            guest.wait("the power going off", lambda: guest.has_reset, 30)
        note = card.read(NOTE)
        expect(re.search(r"ok +sensors", note) and not re.search("FAIL|WARN", note), f"the note says: {note.strip()}")
        expect("cabinpulse-unlock.txt" not in card.names(), "the card is still unlocked")
        passed("the first start leaves a note for the laptop, and locks the card")

    def _power_cuts(self) -> str:
        """Gives the checksums of the recordings."""
        root = self._card.digest_of_root()
        with self._boot(WITH_CAN, "child", IDLING, DRIVER_LEAVES_S - 18) as guest:
            a_child_left_behind(guest)
            a_hang(guest)
        self._card.save(NOTE, "an older note")
        with self._boot(WITH_CAN, "child", None, CHILD_ALONE_S) as guest:
            after_a_power_cut(guest)
            a_bus_that_sleeps(guest)
            guest.shell(f"until grep -q sensors /boot/firmware/{NOTE} && [ ! -w /boot/firmware ]; do sleep 0.5; done")
            passed("a locked card takes a new note, and is locked again")
            recordings = guest.shell(_SUM_RECORDINGS)
        expect(self._card.digest_of_root() == root, "the root has changed")
        passed("two power cuts and all that went before leave the root as it was, bit for bit")
        return recordings

    def _upgrade(self, recordings: str) -> None:
        self._card.write(self._image)
        self._card.save("cabinpulse.toml", SETTINGS.replace("buzzer_pin", "buzer_pin"))
        with self._boot(WITH_CAN, "empty", IDLING) as guest:
            wrong_settings(guest)
            expect(guest.shell(_SUM_RECORDINGS) == recordings, "a recording has changed")
            passed("an upgrade keeps the recordings and the last good settings")
            parked_mode(guest)

    def _on_a_pi(self) -> None:
        with self._boot(PI, "child", LOCKED, CHILD_ALONE_S) as guest:
            waking(guest)
            the_other_pin_library(guest)
            the_shipped_settings(guest)

    @contextmanager
    def _boot(self, machine: Machine, scene: str, car: Car | None, from_s: int = 0) -> Iterator[Guest]:
        """It ends with a power cut."""
        with closing(Guest(self._base, machine, self._card, scene, car, from_s)) as guest:
            try:
                guest.wait("the rig", lambda: guest.now_s, 0)
                yield guest
            except StoryError:
                with suppress(StoryError):
                    print(guest.shell("journalctl -o short-monotonic --no-hostname -n 60 -u 'cabinpulse*'"))
                raise


def _has_alert(guest: Guest) -> bool:
    return guest.signals.get("OccupantLeftBehind") in ("warning", "urgent")


def _wait_for_alert(guest: Guest, within_s: float) -> float:
    """Gives the time by which both the bus and the buzzer have told of it."""
    guest.wait("the alert on CAN", lambda: _has_alert(guest), within_s)
    time_s = guest.wait("the buzzer", lambda: BUZZER in guest.high_pins, 3)
    guest.wait("the red LED", lambda: RED in guest.high_pins, 3)
    return time_s


def _log(guest: Guest) -> list[str]:
    return guest.shell("journalctl -o cat -t cabinpulse").splitlines()


def _change_settings(guest: Guest, text: str) -> None:
    """As docs/card.md has it done on the Pi itself."""
    guest.shell(f"mount -o remount,rw /boot/firmware && cat >/boot/firmware/cabinpulse.toml <<'END'\n{text}\nEND")


def _restart(guest: Guest) -> None:
    guest.shell("systemctl stop cabinpulse")
    guest.signals.clear()
    guest.shell("systemctl start cabinpulse")


def a_drive(guest: Guest) -> None:
    guest.wait("the first frames on CAN", lambda: "Occupancy" in guest.signals, 30)
    expect(guest.signals["Occupancy"] != "empty", "CAN says that the driver's seat is empty before it has looked")
    driver = SCENES["drive"].people[0]

    def is_right() -> bool:
        truths = {"BreathingRate": (driver.breathing_bpm, 2), "HeartRate": (driver.heart_bpm, 5)}
        rates = ((guest.signals[name], *truth) for name, truth in truths.items())
        return all(not isinstance(rate, str) and abs(rate - true) <= within for rate, true, within in rates)

    guest.wait("the driver's true rates", is_right, 40)
    guest.wait("the note", lambda: guest.signals["Uptime"] > 16, 20)
    guest.keep("a green light alone", lambda: guest.high_pins == [GREEN], 1)
    passed(f"a drive: {guest.signals['BreathingRate']:.1f} breaths and {guest.signals['HeartRate']:.1f} beats on CAN")


def an_unplugged_adapter(guest: Guest) -> None:
    before = len(_log(guest))
    guest.shell("echo 1 >/sys/class/net/can0/device/remove")
    guest.wait("the yellow LED", lambda: YELLOW in guest.high_pins, 5)
    guest.keep("the yellow LED", lambda: YELLOW in guest.high_pins, 5)
    said = _log(guest)[before:]
    expect(len(said) == 1 and said[0].startswith("warning: CAN"), f"one warning is enough: {said}")
    plugged_s = guest.now_s
    guest.shell("echo 1 >/sys/bus/pci/rescan")
    guest.wait("frames again", lambda: guest.heard_s > plugged_s and YELLOW not in guest.high_pins, 10)
    passed("an unplugged adapter gives one warning, and works when it is plugged in again")


def the_dashboard_and_the_learned_methods(guest: Guest) -> None:
    page = guest.shell("busybox wget -qO- http://127.0.0.1:8750/state | head -c 100")
    expect(page.startswith("{"), f"the dashboard gives {page}")
    # The dashboard's pulse wave comes from a learned model.
    guest.shell("grep -q onnxruntime /proc/$(systemctl show -P MainPID cabinpulse)/maps")
    passed("the service serves the dashboard, and runs ONNX Runtime")


def a_child_left_behind(guest: Guest) -> None:
    gone_s = guest.scene_zero_s + DRIVER_LEAVES_S + 6
    guest.keep("no alert", lambda: not _has_alert(guest), gone_s - 8 - guest.now_s)
    guest.set_car(Car())
    guest.keep("no alert", lambda: not _has_alert(guest), gone_s - guest.now_s)
    guest.set_car(LOCKED)
    locked_s = guest.now_s
    passed(f"a child left behind: the buzzer and CAN, {_wait_for_alert(guest, 15) - locked_s:.1f} s after locking")
    guest.set_car(None)


def a_hang(guest: Guest) -> None:
    guest.shell("kill -STOP $(systemctl show -P MainPID cabinpulse)")
    stopped_s = guest.now_s
    # As the manual says, the pins stay as they are until the watchdog ends the process.
    guest.wait("the bus falling silent", lambda: guest.now_s > guest.heard_s + 2, 4)
    guest.signals.clear()
    guest.wait("the release of the pins", lambda: not guest.high_pins, stopped_s + 11 - guest.now_s)
    back_s = _wait_for_alert(guest, 20) - stopped_s
    expect("atchdog timeout" in guest.shell("journalctl -o cat -u cabinpulse"), "the watchdog did not end the hang")
    passed(f"a hang with the bus asleep: the watchdog has the alert back after {back_s:.1f} s")


def after_a_power_cut(guest: Guest) -> None:
    alert_s = _wait_for_alert(guest, 30)
    expect(alert_s < ALERT_BY_S, f"the alert came back only at {alert_s} s")
    passed(f"a power cut during the alert: it is back {alert_s:.1f} s after the kernel's start")


def a_bus_that_sleeps(guest: Guest) -> None:
    guest.set_car(DRIVING._replace(locked=True))
    guest.wait("the end of the alert", lambda: not _has_alert(guest), 20)
    guest.set_car(IDLING._replace(locked=True))
    guest.keep("no alert", lambda: not _has_alert(guest), 2)
    guest.set_car(None)
    asleep_s = guest.now_s
    passed(f"a bus that sleeps with no off frame: the alert after {_wait_for_alert(guest, 20) - asleep_s:.1f} s")


def wrong_settings(guest: Guest) -> None:
    """The card has been written afresh, so the last good settings bring their own DBC."""
    for cause, text in {"buzer_pin": None, "absent.dbc": SETTINGS.replace("car.dbc", "absent.dbc")}.items():
        if text:
            _change_settings(guest, text)
            _restart(guest)
        guest.wait("the fault on CAN", lambda: guest.signals.get("FaultCode") == "settings", 30)
        guest.wait("the car's state", lambda: guest.signals.get("CarState") == "in_use", 5)
        guest.wait("the yellow LED", lambda: YELLOW in guest.high_pins, 2)
        guest.shell(f"until grep -q 'FAIL.*{cause}.*last good' /boot/firmware/{NOTE}; do sleep 0.5; done", within_s=10)
    passed("a typing error and a missing DBC: the last good settings run, and the LED, CAN and the note tell")


def parked_mode(guest: Guest) -> None:
    guest.shell(f"cp {DATA}/last-good/car.dbc /boot/firmware/")
    _change_settings(guest, f"{SETTINGS}[parked]\nfps = 25\nwatch_s = 10\nhold_pin = {HOLD}")
    shorter = "/run/systemd/system/cabinpulse-sleep.service.d"
    guest.shell(f"mkdir {shorter} && printf '[Service]\\nEnvironment=WAIT_S=3' >{shorter}/wait.conf")
    # The child of the last boot was never seen to get out, and would keep the monitor awake.
    guest.shell(f"systemctl stop cabinpulse && rm {DATA}/parked.json")
    _restart(guest)
    guest.wait("the hold pin", lambda: HOLD in guest.high_pins, 2)
    guest.wait("an empty car", lambda: guest.signals.get("OccupantCount") == 0, 20)
    guest.set_car(LOCKED)
    parked_s = guest.now_s
    released_s = guest.wait("the release of the power", lambda: HOLD not in guest.high_pins, 20) - parked_s
    expect(released_s > 9, f"the power was released after only {released_s} s")
    guest.wait("a fresh start", lambda: guest.has_reset, 30)
    passed("parked mode releases the power, and starts afresh when the supply stays on")


def waking(guest: Guest) -> None:
    report_s = guest.wait("the first report", lambda: guest.signals, 30)
    alert_s = _wait_for_alert(guest, WAKING_ALERT_BY_S - guest.now_s)
    expect(report_s < FIRST_REPORT_BY_S, f"the first report came only at {report_s} s")
    passed(f"waking on a Pi 3 with a child aboard: the first report at {report_s:.1f} s, the alert at {alert_s:.1f} s")
    if alert_s >= ALERT_BY_S:
        print(f"MISS  the aim is under {ALERT_BY_S} s from the kernel's start to that alert", flush=True)


def the_other_pin_library(guest: Guest) -> None:
    """Only Raspberry Pi's kernel has /dev/gpiomem. Here RPi.GPIO needs /dev/mem, and so root."""
    emulated = '[emulation]\nscenario = "empty"\nreal_pins = true\nreal_can = true\n[radar]\nfps = 20\n'
    emulated += f'[can]\nsend = true\n[gpio]\nbackend = "rpigpio"\nstatus_led_pin = {GREEN}\nbutton_pin = 26\n'
    guest.shell(f"systemctl stop cabinpulse; cat >/run/rig.toml <<'END'\n{emulated}END")
    guest.signals.clear()
    guest.shell("systemd-run --unit=cabinpulse-rig cabinpulse run --config /run/rig.toml")
    guest.wait("frames from the emulated radar", lambda: guest.signals, 30)
    # Its pins are unknown to the kernel, so their levels are read from the chip.
    level = "$(busybox devmem 0x3f200034)"
    for wanted in (1, 0, 1):
        guest.shell(f"until [ $(({level} >> {GREEN} & 1)) = {wanted} ]; do sleep 0.05; done", within_s=5)
    guest.shell("systemctl stop cabinpulse-rig")
    passed("an emulated radar drives a real bus, and real pins through RPi.GPIO")


def the_shipped_settings(guest: Guest) -> None:
    """The SPI controller is there, with no radar behind it."""
    _change_settings(guest, (CHECKOUT / "board/cabinpulse.toml").read_text())
    _restart(guest)
    guest.wait("the yellow LED", lambda: 13 in guest.high_pins, 5)
    said = " ".join(_log(guest)[-2:])
    expect("no BGT60 answers" in said, f"the service should have got as far as asking the chip: {said}")
    said = guest.shell("systemctl stop cabinpulse; chmod 600 /dev/gpiochip*; cabinpulse doctor", status=1)
    expect(re.search("FAIL +permissions +the GPIO chips are closed", said), f"doctor says: {said}")
    passed("the shipped settings reach spidev and tell of the missing radar; doctor checks as the service's user")
