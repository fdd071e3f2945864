"""Results as plots, a module for each kind of result. `drawing` holds what they share."""
