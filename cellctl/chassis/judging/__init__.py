"""Checks that several procedures on rollers share. They read nothing but the run file."""
