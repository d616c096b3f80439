"""The errors that a user can mend. Every layer raises these, and the command turns them into exit status 2."""


class InputError(ValueError):
    """Bad input. The message names the file, row or key, and the cure."""


class FitError(InputError):
    """The data cannot support the model: separation, collinearity, a constant column or no convergence."""
