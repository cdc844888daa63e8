"""Other systems' logs, read into channels: tables, ASAM MDF and CAN recordings."""
