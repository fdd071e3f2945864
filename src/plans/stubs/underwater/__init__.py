"""Steps in the column and the pool."""
