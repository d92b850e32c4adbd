"""What a study raises, and what it warns of."""


class StudyError(ValueError):
    """A study is described wrongly, or its folder cannot be used."""


class StudyWarning(UserWarning):
    """A study goes on, but its results may not be what the user expects."""
