"""The forward physics of the simulated benches: from the hidden truth to the signals that instruments see."""
