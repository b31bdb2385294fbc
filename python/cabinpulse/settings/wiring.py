"""Finding two settings that want the same pin."""

import re
from collections.abc import Mapping

# For each bus: MISO, MOSI and SCLK, then its chip selects.
_SPI_PINS = {0: ((9, 10, 11), (8, 7)), 1: ((19, 20, 21), (18, 17, 16)), 5: ((13, 14, 15), (12, 26))}


def check_wiring(pins: Mapping[str, int | None], spi_devices: Mapping[str, str | None]) -> None:
    """Both map keys to their values. Devices may share a bus, but not a chip select."""
    owners: dict[int | str, str] = {}

    def claim(part: int | str, key: str) -> None:
        if owners.setdefault(part, key) != key:
            raise ValueError(f"{key} and {owners[part]} both use {f'GPIO {part}' if isinstance(part, int) else part}")

    for key, device in spi_devices.items():
        if device is not None:
            claim(device, key)
            if (found := re.search(r"spidev(\d{1,3})\.(\d{1,3})$", device)) and int(found[1]) in _SPI_PINS:
                shared, selects = _SPI_PINS[int(found[1])]
                owners |= {pin: key for pin in shared if pin not in owners}
                for pin in selects[int(found[2]) :][:1]:
                    claim(pin, key)
    for key, wanted in pins.items():
        if wanted is not None:
            claim(wanted, key)
