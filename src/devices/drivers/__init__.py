"""A module for each instrument. One that offers `DRIVER` is the driver of that name in a profile."""
