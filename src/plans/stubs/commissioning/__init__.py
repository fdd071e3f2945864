"""The exercise of a bench on its first day: the plans behind `sonocal check --exercise`."""
