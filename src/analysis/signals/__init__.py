"""Numbers from waveforms."""
