"""How far counted breaths can be trusted, whatever sensor saw them."""

from cabinpulse.core.breathing import Breaths


def breathing_quality(breaths: Breaths) -> float:
    """From 0 to 1. A miscounted breath shows as an uneven length or a shallow stroke; each limit gives one half."""
    if breaths.count < 1.5:
        return 0.0
    overdue = breaths.since_last_s * breaths.rate_bpm / 60
    uneven, shallow, noisy = breaths.unevenness / 0.33, 0.22 / max(breaths.shallowest, 0.022), breaths.noise / 0.9
    return 1 / (1 + uneven**4 + shallow**4 + noisy**4 + (overdue / 1.3) ** 4)
