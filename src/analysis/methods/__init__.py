"""A module for each method, offering `METHOD`: documents -> inputs -> model."""
