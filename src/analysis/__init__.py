"""From documents to results. Nothing here sees a device, a profile or the simulator."""
