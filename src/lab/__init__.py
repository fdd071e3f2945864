"""What makes a live lab from a profile: its benches, their locks, its RunEngine and its simulation."""
