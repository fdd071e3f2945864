"""What the methods of the vibration bench share."""
