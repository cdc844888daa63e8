"""The regulations as pure calculations: numpy in, numpy out, no I/O."""
