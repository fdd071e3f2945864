"""Virtual labs. They answer the bytes that real instruments would, from physics that shares no code with analysis."""
