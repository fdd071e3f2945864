"""A class for each kind of bench: its devices by role, which plans take as their first argument."""
