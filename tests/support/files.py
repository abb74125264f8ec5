"""Small scenarios and files for these tests."""

import pytest

from tests.support import ROOT
from topologies.errors import InputError

SAMPLES = ROOT / "tests" / "samples"

DIAMOND = """\
format: 1
name: diamond
radio:
  bandwidth_mhz: 5
  noise_w: 1.0e-13
  max_power_w: 0.1
  gain_at_1m: 2.0e-4
  path_loss_exponent: 3
  processing_gain: 1000
nodes:
  - {id: a, x: 0, y: 0}
  - {id: b, x: 40, y: 30}
  - {id: c, x: 40, y: -30}
  - {id: d, x: 80, y: 0}
links: [[a, b], [a, c], [b, d], [c, d]]
flows:
  - {id: video, source: a, destination: d, rate_mbps: 12}
protocol: {name: gradient}
"""


def edited(text, *pairs):
    """The text with each (old, new) replaced once."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(call, *arguments, **options):
    """The message of the InputError that the call must raise."""
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)
