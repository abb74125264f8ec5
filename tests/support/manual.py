"""The code blocks of the manual's pages."""

import re

BLOCK = re.compile(r"(?P<lead>[^\n]*)\n\n```(?P<language>\w+)\n(?P<text>.*?)```", re.S)


def save_files(blocks, folder):
    """Write the blocks that the reader is told to save, and return the others."""
    others = []
    for block in blocks:
        if saved_as := re.search(r"`([\w.]+)`:$", block["lead"]):
            (folder / saved_as[1]).write_text(block["text"])
        else:
            others.append(block)
    return others
