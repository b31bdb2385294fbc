"""From blocks of samples to one reading a second for each occupant."""
