"""Budgets and design studies that users write themselves."""
