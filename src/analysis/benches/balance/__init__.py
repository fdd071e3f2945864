"""What the methods of the radiation force balance share."""
