"""Numbers and names, as people read them."""


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds)), 60)
    sign = "-" if round(seconds) < 0 else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{sign}{minutes}:{rest:02}"


def figure(value: float | None, decimals: int, unit: str = "") -> str:
    return "-" if value is None else f"{value:z.{decimals}f}{unit}"


def spaced(name: str) -> str:
    return name.replace("_", " ")
