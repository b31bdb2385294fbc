"""Writing a measured table into docs/papers.md, below the comment that names it."""

import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[3] / "docs/papers.md"


def with_table(page: str, name: str, table: str) -> str:
    mark = f"<!-- {name} -->\n"
    filled, count = re.subn(rf"{re.escape(mark)}(\|.*\n)*", lambda _: mark + table, page)
    if count != 1:
        raise SystemExit(f"the page must have the line {mark.strip()} once")
    return filled


def write_table(name: str, table: str) -> None:
    print(table, flush=True)
    PAGE.write_text(with_table(PAGE.read_text("utf-8"), name, table), "utf-8")
