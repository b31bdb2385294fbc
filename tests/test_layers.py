"""Data flows one way, and so do imports."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import cabinpulse

PACKAGE = Path(__file__).resolve().parents[1] / "python" / "cabinpulse"
ABOVE_THE_STAGES = {
    "simulate",
    "evaluate",
    "coverage",
    "report",
    "batch",
    "live",
    "train",
    "trips",
    "cli",
    "monitor",
    "replay",
    "api",
    "inspection",
}
FORBIDDEN = {
    "model": ABOVE_THE_STAGES | {"core", "settings", "sources", "sensing", "health", "outputs"},
    "storage": ABOVE_THE_STAGES | {"core", "sources", "sensing", "health", "outputs"},
    "core": ABOVE_THE_STAGES | {"sources", "sensing", "health", "outputs"},
    "sources": ABOVE_THE_STAGES | {"sensing", "health", "outputs"},
    "sensing": ABOVE_THE_STAGES | {"sources", "health", "outputs"},
    "health": ABOVE_THE_STAGES | {"sources", "sensing", "outputs"},
    "outputs": ABOVE_THE_STAGES | {"sensing", "health"},
    "simulate": {"cli"},
    "evaluate": {"cli", "inspection", "train"},
    "inspection": {"cli", "api"},
    "coverage": {"cli", "live"},
    "trips": {"cli", "live"},
    "report": {"cli", "evaluate", "batch", "live"},
    "batch": {"cli", "live"},
    "live": {"cli", "batch", "report"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_no_import_runs_against_the_flow(layer):
    banned = tuple(f"cabinpulse.{name}." for name in FORBIDDEN[layer])
    if layer != "core":
        banned += ("cffi.", "cabinpulse.core.binding.", "cabinpulse.core._native.")
    files = (PACKAGE / layer).rglob("*.py")
    assert [(path.name, name) for path in files for name in imports(path) if f"{name}.".startswith(banned)] == []


def test_a_live_run_loads_no_reader_of_files():
    script = "import sys, cabinpulse.cli.run, cabinpulse.live.wiring; print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "cabinpulse.monitor" in loaded
    assert not loaded & {
        "cabinpulse.sources.formats.files",
        "cabinpulse.health.variability",
        "numpy.random",
        "rich",
        "scipy",
    }


def test_every_public_name_is_there():
    assert all(getattr(cabinpulse, name).__name__ == name for name in cabinpulse.__all__)
    assert set(cabinpulse.__all__) <= set(dir(cabinpulse))
    assert not hasattr(cabinpulse, "Settings")
