"""Occupants and their vital signs from a radar's frames."""
