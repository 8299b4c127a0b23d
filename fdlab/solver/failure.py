"""What ends a run early."""


class StepFailed(Exception):
    """A step could not be taken. The message says why."""
