"""Clock, acquisition and supervisor. It knows devices and channels, and nothing of vehicles."""
