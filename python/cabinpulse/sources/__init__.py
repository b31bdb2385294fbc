"""Devices and file readers. Each gives a `cabinpulse.samples.Source`."""
