"""Tests that any driver can be put through: a contract for each role, and the playback of a wire log."""
