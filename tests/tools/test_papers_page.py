import pytest

from tools.accuracy.papers.__main__ import TABLES
from tools.accuracy.papers.page import PAGE, with_table


@pytest.mark.parametrize("name", [*TABLES, "deepvs-layers"])
def test_the_manual_has_each_table(name):
    assert f"<!-- {name} -->\n| " in PAGE.read_text("utf-8")


def test_only_the_named_table_is_replaced():
    page = "<!-- a -->\n| 1 |\n| 2 |\n\nWords.\n\n<!-- b -->\n| 3 |\n"
    assert with_table(page, "a", "| 4 |\n") == page.replace("| 1 |\n| 2 |", "| 4 |")
    with pytest.raises(SystemExit, match="must have the line"):
        with_table(page, "c", "| 4 |\n")
