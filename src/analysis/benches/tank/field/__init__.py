"""What the methods that measure a field in pascals share."""
