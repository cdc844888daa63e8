"""The procedures and kinds of device that are installed: the shipped ones, and a lab's own."""
