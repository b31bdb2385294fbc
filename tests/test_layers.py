"""Data flows one way, and so do imports."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "python" / "cabinpulse"
ABOVE_THE_STAGES = {"simulate", "evaluate", "train", "cli", "monitor"}
FORBIDDEN = {
    "core": ABOVE_THE_STAGES | {"sources", "sensing", "health", "outputs"},
    "sources": ABOVE_THE_STAGES | {"sensing", "health", "outputs"},
    "sensing": ABOVE_THE_STAGES | {"sources", "health", "outputs"},
    "health": ABOVE_THE_STAGES | {"sources", "outputs"},
    "outputs": ABOVE_THE_STAGES,
    "simulate": {"cli"},
    "evaluate": {"cli"},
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
