"""Driving a cycle within its tolerances. An imported log is judged as one."""
