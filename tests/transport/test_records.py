import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pytest

from transport.codec import decode, encode
from transport.records import MalformedFrame, from_fields, pack, unpack


class Nudge(NamedTuple):
    pass


class Parcel(NamedTuple):
    weight: float
    route: Sequence[str]
    labels: Mapping[str, int]
    note: str | None


PARCEL = Parcel(2, ("a", "b"), {"k": 1}, None)


@pytest.mark.parametrize("record", [Nudge(), PARCEL, PARCEL._replace(weight=0.5, note="x")])
def test_a_record_arrives_as_its_own_type(record):
    arrived = unpack(decode(encode(pack(record))), Nudge, Parcel)
    assert (type(arrived), arrived) == (type(record), record)


def test_a_record_is_its_kinds_name_and_then_its_fields_in_json_too():
    text = json.dumps(pack(PARCEL))
    assert text == '["parcel", 2, ["a", "b"], {"k": 1}, null]'
    assert unpack(json.loads(text), Parcel).route == ["a", "b"]


@pytest.mark.parametrize("frame", [("letter", 1), pack(Nudge()), (), None, 7, {}, ({},), "parcel"])
def test_an_unknown_or_unexpected_kind_is_an_error(frame):
    with pytest.raises(MalformedFrame, match=r"in place of a known kind \(parcel\)"):
        unpack(frame, Parcel)


@pytest.mark.parametrize(
    "values",
    [
        PARCEL[:3],
        (*PARCEL, 1),
        PARCEL._replace(weight="2"),
        PARCEL._replace(route="ab"),
        PARCEL._replace(labels=()),
        PARCEL._replace(note=1),
    ],
)
def test_missing_extra_and_mistyped_fields_are_errors(values):
    with pytest.raises(MalformedFrame, match=r"the fields of Parcel\(weight, route, labels, note"):
        unpack(("parcel", *values), Parcel)


def test_bare_fields_are_checked_too():
    assert from_fields(Parcel, tuple(PARCEL)).route == ("a", "b")
    with pytest.raises(MalformedFrame, match="a frame holds None in place of the fields"):
        from_fields(Parcel, None)


def test_the_error_does_not_quote_a_large_frame_whole():
    with pytest.raises(MalformedFrame) as raised:
        unpack(("letter", bytes(10**6)), Parcel)
    assert len(str(raised.value)) < 200
