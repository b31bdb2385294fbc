"""Contactless vital signs for car cabins. The names here are the public interface; the modules are not."""

from cabinpulse.core.vmd import VmdResult, vmd
from cabinpulse.errors import CabinpulseError
from cabinpulse.monitor import analyze
from cabinpulse.reports import Occupant, Report

__all__ = ["CabinpulseError", "Occupant", "Report", "VmdResult", "analyze", "vmd"]
