"""Scripts for those who work on cellctl."""
