"""The driver's aid."""
