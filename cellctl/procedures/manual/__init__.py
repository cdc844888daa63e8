"""Working the equipment by hand between tests."""
