"""The rows of bench.py. Each module offers `measure(setting)`, which yields its figures."""
