"""Devices without hardware. Each follows its maker's documents, and refuses what the device would refuse."""
