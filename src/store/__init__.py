"""Where runs are kept: the journals, the results beside them, and the databroker catalog built from them."""
