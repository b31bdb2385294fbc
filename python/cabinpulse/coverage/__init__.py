"""Which seats and footwells a radar sees from its mount, in the simulator."""
