"""Properties of water and of sound fields."""
