"""Steps that several procedures on rollers share."""
