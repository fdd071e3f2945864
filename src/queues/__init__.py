"""Queues: a night's work from a file, rehearsed, run and accounted for."""
