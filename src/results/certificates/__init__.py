"""Issue, number and verify certificates."""
