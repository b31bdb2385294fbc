"""Seeded cabin scenes: a script (scene), the bodies and the car that act it out, and the sensors that see them."""
