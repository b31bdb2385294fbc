"""Contactless vital signs for car cabins. The names here are the public interface; the modules are not."""

from cabinpulse.core.vmd import VmdResult, vmd
from cabinpulse.errors import CabinpulseError
from cabinpulse.health.variability import HrvResult
from cabinpulse.monitor import analyze
from cabinpulse.reports import Occupant, Report
from cabinpulse.variability import hrv

__all__ = ["CabinpulseError", "HrvResult", "Occupant", "Report", "VmdResult", "analyze", "hrv", "vmd"]
