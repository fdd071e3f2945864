"""A lab under bluesky-queueserver: its server, its worker, and the client that fills its queue."""
