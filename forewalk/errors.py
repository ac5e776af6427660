"""The errors that users meet."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; commands exit with status 2."""


class RunError(RuntimeError):
    """A run or sweep could not finish; commands exit with status 1."""
