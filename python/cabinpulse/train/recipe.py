"""How long and how fast the shipped models were trained. `cabinpulse train` does the same unless told otherwise."""

from cabinpulse.sensing.learned.model import RATES, WAVEFORM

NEW_PEOPLE = 3000
NEW_STEPS = {RATES: 12_000, WAVEFORM: 9000}
NEW_LEARNING_RATE = 4e-3
TUNING_STEPS, TUNING_LEARNING_RATE = 300, 7e-4
