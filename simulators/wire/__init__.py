"""How simulated devices are reached: protocols, and sockets or memory beneath them."""
