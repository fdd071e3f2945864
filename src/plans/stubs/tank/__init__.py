"""Steps in the hydrophone tank."""
