"""Runs that have ended: judging, amending, listing and reading them."""
