"""How much hopwave will read. Each limit is far above real use, and is checked before the work."""

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_NESTING = 64
MAX_VALUES = 5_000_000  # in one file, with every YAML alias written out
MAX_ALIASED_VALUES = 1_000_000  # of those, how many may come from aliases
MAX_XML_ELEMENTS = 1_000_000
MAX_TABLE_LINES = 3_000_000
MAX_LINE_LENGTH = 1_000_000  # in a table
MAX_ID_LENGTH = 256

MAX_NODES = 10_000
MAX_LINKS = 1_000_000
MAX_LINK_VARIABLES = 50_000_000  # links times their bands, subcarriers or slots
MAX_GAINS = 1_000_000
MAX_FLOWS = 100_000
MAX_EVENTS = 10_000
MAX_TRACK_POINTS = 1_000_000  # in a trace, so that its scenario can be saved and read again

# An export may list far more nodes than the one component that an import keeps.
MAX_EXPORTED_NODES = 200_000

# Within these, no product of a power, a gain and a noise leaves the range of a float.
SMALLEST, LARGEST = 1e-30, 1e30
FARTHEST_M = 1e9
LATEST_S = 1e12

LONGEST_LISTS = {
    "nodes": MAX_NODES,
    "links": MAX_LINKS,
    "one_way_links": MAX_LINKS,
    "gains": MAX_GAINS,
    "flows": MAX_FLOWS,
    "events": MAX_EVENTS,
}


def too_many(what: str, limit: int) -> str:
    return f"there are more than {limit:,} {what}, which is the limit"
