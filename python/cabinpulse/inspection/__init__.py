"""What lies behind the readings: the waveforms as arrays, and the page of `cabinpulse inspect`."""
