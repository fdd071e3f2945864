"""Virtual instruments. A module named like a driver offers `VIRTUAL`, the instrument that the driver talks to."""
