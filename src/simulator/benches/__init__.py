"""A module for each kind of bench, offering `TWIN`: its physics, wired to its virtual instruments."""
