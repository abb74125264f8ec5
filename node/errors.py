"""Errors in a protocol's code, with their node and round."""

import traceback
from pathlib import Path

_ACTOR_FILE = str(Path(__file__).parent / "runtime" / "actor.py")
_FRAMES_SHOWN = 6


class ProtocolMisuse(Exception):
    """A protocol asked for what no node can do."""


class NodeCrash(Exception):
    """A protocol raised."""

    def __init__(self, node_id: str, round_number: int, error: BaseException) -> None:
        super().__init__(f"node {node_id} raised in round {round_number}: {explain(error)}")
        self.node_id = node_id
        self.__cause__ = error


def explain(error: BaseException) -> str:
    """The exception, and the lines that led to it."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != _ACTOR_FILE]
    if len(frames) > _FRAMES_SHOWN:  # the first are the protocol's, the last a library's
        frames[_FRAMES_SHOWN - 1 : -1] = []
    lines = [f"  {f.filename}, line {f.lineno}, in {f.name}: {f.line}" for f in frames]
    return "\n".join([f"{type(error).__name__}: {error}", *lines])
