"""Waiting for another thread."""

import time


def until(condition):
    deadline_s = time.monotonic() + 15
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.002)
