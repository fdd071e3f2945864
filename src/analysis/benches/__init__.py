"""A package for each kind of bench: what its methods share."""
