"""Opening text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path
from typing import TextIO


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", head[1:64:2]), ("utf-16-be", head[:64:2])):
        if high_bytes and not any(high_bytes):
            return encoding
    return "utf-8-sig"


def open_text(path: Path) -> TextIO:
    """Only numbers and ASCII names matter in a recording, so letters of another code page may be garbled."""
    with path.open("rb") as file:
        return path.open(encoding=encoding_of(file.read(64)), errors="replace")
