"""The failures that a user sees as one line and an exit status."""

EXIT_FAILED = 1


class BadInput(Exception):
    """A file, key, value or port that cannot be used. Nothing has been changed."""

    exit_status = 2


class Aborted(Exception):
    """A run stopped before its end. What was logged until then is kept."""

    exit_status = 3
