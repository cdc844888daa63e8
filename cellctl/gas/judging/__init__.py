"""From bags to masses, and the checks on them. They read nothing but the run file."""
