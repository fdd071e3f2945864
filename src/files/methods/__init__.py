"""Readers of one method's own files.

A module named like a method offers `read(path, settings)`, where its file is not a table of readings.
"""
