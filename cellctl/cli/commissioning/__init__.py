"""The parts of `cellctl init`, and of `cellctl probe --watch`."""
