"""Fitting the networks of the C library on the simulator."""

import os

# Each core renders scenes of its own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
