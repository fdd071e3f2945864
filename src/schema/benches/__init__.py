"""A module for each kind of bench, offering `BENCH`: what its file in a profile may say."""
