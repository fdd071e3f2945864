"""What a profile says about a lab, checked by pydantic: a module for each kind of bench."""
