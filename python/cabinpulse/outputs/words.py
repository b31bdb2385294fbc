"""Numbers, names and users' own text, as people read them."""


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds)), 60)
    sign = "-" if round(seconds) < 0 else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{sign}{minutes}:{rest:02}"


def figure(value: float | None, decimals: int, unit: str = "") -> str:
    return "-" if value is None else f"{value:z.{decimals}f}{unit}"


def spaced(name: str) -> str:
    return name.replace("_", " ")


def age_group(is_child: bool | None) -> str:
    """Empty while it is not sure."""
    return "" if is_child is None else "child" if is_child else "adult"


def printable(text: str, stand_in: str = "?") -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else stand_in for character in text)


def spreadsheet_safe(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula; a leading quote keeps it text."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
