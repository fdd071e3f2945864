"""An item's results over time: control limits and drift."""
