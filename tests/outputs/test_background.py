import threading
from types import SimpleNamespace

from cabinpulse.outputs.background import Background


def test_a_stuck_output_never_holds_up_the_writer_and_keeps_the_newest(caplog):
    started, released, written = threading.Event(), threading.Event(), []

    def write(item):
        started.set()
        released.wait()
        written.append(item)

    output = Background("slow", SimpleNamespace(write=write, close=lambda: written.append("closed")), 3)
    output.write(0)
    started.wait()
    for item in range(1, 100):
        output.write(item)
    released.set()
    output.close()
    assert written == [0, 97, 98, 99, "closed"]
    assert caplog.messages == ["slow: too slow, so some is dropped; monitoring goes on", "slow: 96 writes were dropped"]
