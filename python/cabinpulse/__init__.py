from cabinpulse.core.vmd import VmdResult, vmd

__all__ = ["VmdResult", "vmd"]
