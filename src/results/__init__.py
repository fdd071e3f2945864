"""Work on stored runs and on files. None of it needs a lab, a device or the simulator."""
