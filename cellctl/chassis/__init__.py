"""The chassis dynamometer bench: what the procedures that run a vehicle on rollers share."""
