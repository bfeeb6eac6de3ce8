"""The one error that users are meant to see."""


class InputError(ValueError):
    """A setting, file or environment that cannot be used; the message names the cause."""
