"""What ties results to each other: shared influences, inherited inputs, lineage and joined curves."""
