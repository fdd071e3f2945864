"""Readers of one method's sources, where those may be stored runs.

A module named like a method offers `read(source, settings, store)`. Its readings' `metadata` may say that they are
`simulated`, and give `settings` that hold unless the user sets others.
"""
