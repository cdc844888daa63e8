"""Simulated devices that speak whatever a profile says. They show that it hangs together, not that it is true."""
