"""Example inputs that ship with sonocal."""
