"""What the methods of the column and the pool are made of."""
