"""The IPython session, and help on plans."""
