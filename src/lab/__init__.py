"""From a profile to a working lab: benches, RunEngine and store, and the jobs done with them."""
