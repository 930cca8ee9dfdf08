"""The exception whose message is shown to users."""


class InputError(ValueError):
    """The input or equipment cannot be used. The message names the cause and the remedy."""
