"""Readers of budget files, design files and tables to fit a line to."""
