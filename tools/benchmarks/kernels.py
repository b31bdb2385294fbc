"""The C kernels beside their fastest public peers, for the speed page."""

import subprocess
import sys
from collections.abc import Callable

import modewise
import numpy as np
import pyfftw
from scipy import signal

import cabinpulse
from cabinpulse.core.filters import Decimator, lowpass_taps
from cabinpulse.core.spectra import Doppler, Fft
from tools.benchmarks.timing import best_cpu_s

BINS = 44
# modewise refuses a tolerance of 0; it never reaches this one.
NEVER = 1e-300


def _row(work: str, peer: str, ours: Callable[[], object], theirs: Callable[[], object], calls: int) -> str:
    ours_s, theirs_s = best_cpu_s(ours, theirs, repeats=15, calls=calls)
    return f"| {work} | {1e6 * ours_s:.0f} µs | {peer} | {1e6 * theirs_s:.0f} µs | {theirs_s / ours_s:.2f} |"


def _vmd(length: int) -> str:
    noise = np.random.default_rng(0).standard_normal(length)
    return _row(
        f"`cabinpulse.vmd`: {length} samples of noise, 4 modes, 200 iterations",
        "modewise",
        lambda: cabinpulse.vmd(noise, modes=4, tol=0, max_iter=200),
        lambda: modewise.vmd(noise[None], 1.0, 4, 2000, tolerance=NEVER, tau=0.0, max_iterations=200),
        calls=max(1, 2000 // length),
    )


def _long_spectra() -> str:
    """The longest that the host takes are those that line a day's recording up with its reference."""
    values = np.random.default_rng(0).standard_normal(1 << 21)

    def by_fftw() -> object:
        plan = pyfftw.builders.rfft(values, planner_effort="FFTW_ESTIMATE")
        return [plan(values).copy() for _ in range(12)]

    numpy_s, fftw_s = best_cpu_s(lambda: [np.fft.rfft(values) for _ in range(12)], by_fftw, repeats=3)
    script = "import time, numpy; start = time.process_time(); import pyfftw; print(time.process_time() - start)"
    import_s = float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    return (
        f"Long spectra are left to NumPy. The 12 longest, which line a day's recording up with its reference, take "
        f"{numpy_s:.2f} s with it.\nWith pyfftw they take {fftw_s:.2f} s, after {import_s:.2f} s for its import."
    )


def lines() -> list[str]:
    frames = np.random.default_rng(0).standard_normal((400, 2 * BINS), np.float32).view(np.complex64)
    taps = lowpass_taps(61, 0.035).astype(np.float32)
    decimator, doppler = Decimator(2 * BINS, taps, 10), Doppler(128, BINS)
    plan = pyfftw.builders.fft(pyfftw.empty_aligned((128, BINS), np.complex64), axis=0, planner_effort="FFTW_MEASURE")
    window = np.hanning(128).astype(np.float32)[:, None]

    def map_by_fftw() -> object:
        spectra = plan((frames[:128] - frames[:128].mean(axis=0)) * window)
        return spectra.real**2 + spectra.imag**2

    def decimate() -> object:
        return decimator.run(frames)

    def doppler_map() -> object:
        return doppler.run(frames[:128])

    filtering, mapping = f"Filter and decimate: 400 frames of {BINS} bins, 61 taps", "Doppler map: 128 frames"
    return [
        "| Work | cabinpulse | Peer | Its time | Times as fast |",
        "|---|---|---|---|---|",
        _vmd(400),
        _vmd(8000),
        _row(filtering, "SciPy's `upfirdn`", decimate, lambda: signal.upfirdn(taps, frames, down=10, axis=0), 20),
        _row("The same", "copying the frames", decimate, frames.copy, 200),
        _row(f"{mapping}, with mean, window and power", "pyfftw and NumPy", doppler_map, map_by_fftw, 200),
        _row("Its FFT alone, with the bins padded to 48", "pyfftw, 44 bins", Fft(128, 48).run, plan.execute, 200),
        "",
        _long_spectra(),
    ]
