"""What the methods of the hydrophone tank are made of."""
