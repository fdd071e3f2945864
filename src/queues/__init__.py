"""Queues: unattended work from a file, rehearsed, run and summarised."""
