"""The package's exceptions and warnings. They import nothing, so that the command can start without JAX."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class SettingsWarning(UserWarning):
    """The settings work, but may not give what the caller expects."""
