"""The errors that cabinpulse raises. Each message is one line that names the cause."""


class CabinpulseError(Exception):
    """The root of every error that bad input or settings can cause."""


class InputError(CabinpulseError, ValueError):
    """A file, array or argument cannot be used."""


class SettingsError(CabinpulseError, ValueError):
    """A setting is unknown or has a bad value."""


class MissingExtraError(CabinpulseError, ImportError):
    """An optional package is needed and not installed."""
