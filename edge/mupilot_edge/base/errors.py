"""Errors that a user can mend. Each message names the cause and the fix."""


class MupilotError(ValueError):
    """Bad input or a bad set-up. The command line prints it and exits with 2."""


class ModelError(MupilotError):
    """A model or its file is damaged, too large, or from a newer version."""


class ModelMismatch(MupilotError):
    """A board or recording does not have the model's rate or channels."""


class OnlyByQuestions(MupilotError):
    """A model was refused for steering directly, but it may drive under a profile of questions."""


class MupilotWarning(UserWarning):
    """The work went on, but the user should know. The command line prints it as one line."""
