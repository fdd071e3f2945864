"""Steps that plans share."""
