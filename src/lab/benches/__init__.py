"""A module for each kind of bench, offering `build`, which makes the bench from its description."""
