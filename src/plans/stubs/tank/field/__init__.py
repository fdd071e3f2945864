"""The steps of measuring a field in pascals."""
