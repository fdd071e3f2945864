"""Steps on the radiation force balance."""
