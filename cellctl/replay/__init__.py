"""Plays a run file through simulated devices, the real drivers and the supervisor."""
