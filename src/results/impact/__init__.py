"""Find what rests on a piece of equipment, and correct it."""
