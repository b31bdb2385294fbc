"""Breathing from Wi-Fi channel state."""
