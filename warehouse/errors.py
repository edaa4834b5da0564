"""The error that users see, and the wording of its messages."""

_FULL_DISK = ("No space left on device", "disk is full", "File too large", "quota exceeded", "disk I/O error")


class TailhouseError(Exception):
    """Something the user can mend. The message names the cause and the remedy."""


def explain(error: BaseException) -> str:
    """One message for any error, with no traceback."""
    text = str(error).strip()
    if cause := next((sign for sign in _FULL_DISK if sign in text), None):
        return f"The disk takes no more ({cause}). Free some space and try again; nothing stored was harmed."
    if isinstance(error, TailhouseError):
        return text
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return f"Unexpected {type(error).__name__}: {text}. Set TAILHOUSE_DEBUG=1 to see where it came from."
