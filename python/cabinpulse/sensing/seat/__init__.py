"""Heartbeats from accelerometers in the seat."""
