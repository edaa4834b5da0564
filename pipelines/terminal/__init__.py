"""What the commands print: a run's progress, the answer and the status."""


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)
