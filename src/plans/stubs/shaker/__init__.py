"""Steps on the vibration bench."""
