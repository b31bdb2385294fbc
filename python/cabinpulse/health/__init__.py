"""From readings to what people act on: variability, driver state and alerts."""
