"""The one error that users are meant to see."""


class InputError(Exception):
    """Bad input. The message says where, what, and what to do."""
