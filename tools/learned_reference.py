"""The reference recordings and their scorer, for the tools that measure the learned models."""

import importlib
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[2] / "shared"


def scorer() -> Any:
    sys.dont_write_bytecode = True
    sys.path.append(str(FOLDER / "tools"))
    return importlib.import_module("score")


def recordings(pattern: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Each recording that matches a pattern such as mmwave/rate-*, with its truth."""
    for file in sorted((FOLDER / "recordings").glob(f"{pattern}.truth.json")):
        truth = json.loads(file.read_text())
        yield file.with_name(truth.get("file", file.name.replace(".truth.json", ".npz"))), truth


def print_table(headers: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(headers)} |\n{'|---' * len(headers)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
