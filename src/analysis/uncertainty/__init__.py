"""Inputs, models and their budgets."""
