"""Cell, vehicle, rule and cycle files into validated objects."""
