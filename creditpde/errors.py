"""What the package raises and warns."""


class CreditPdeError(Exception):
    """Base of every exception that the package raises."""


class InputError(CreditPdeError, ValueError):
    """The input cannot be used. The message names the place, the value and what is allowed."""


class GridTooLargeError(InputError):
    """The coarsest meshes that give an error estimate are beyond the limits already. Another method may do."""


class NumericalError(CreditPdeError, ArithmeticError):
    """A method broke down on valid input, so there is no answer to show."""


class ToleranceWarning(UserWarning):
    """The answer is the best within the work limit, and its error estimate is above the tolerance."""
