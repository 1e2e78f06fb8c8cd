"""What scaleplug raises and warns."""


class ScaleplugError(Exception):
    """Base of every error that scaleplug raises."""


class ModelError(ScaleplugError, ValueError):
    """The model or its file is malformed, or holds something that the solver cannot take."""


class OptionError(ScaleplugError, ValueError):
    """An argument or a solver option is unknown or out of range."""


class UnknownOption(OptionError):
    """The solver itself does not know the option, or does not take its value."""


class SolverNotFoundError(ScaleplugError, RuntimeError):
    """The solver's program is not installed."""


class UnverifiedWarning(UserWarning):
    """The answer did not pass the check against the original model."""
