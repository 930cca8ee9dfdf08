"""The one error that users are meant to see."""


class InputError(ValueError):
    """Input or equipment that cannot be used. The message names the cause and the cure."""
