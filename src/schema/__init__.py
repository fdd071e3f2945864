"""What a profile, a queue, a budget or a certificate file may say, checked by pydantic."""
