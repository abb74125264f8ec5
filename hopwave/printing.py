"""Ids come from users' files, so none reaches a terminal or a page raw."""


def printable(text: str) -> str:
    """The text with every control character, line breaks too, written as an escape."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
