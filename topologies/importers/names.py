"""The names under which files hold each value, best first. All are folded: see `records.folded`."""


def _with_units(names: str, units: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names.split() for unit in ("", *units.split()))


def _names(names: str) -> tuple[str, ...]:
    return tuple(names.split())


TRUE_IDS = _names("id nodeid siteid userid")
IDS = (*TRUE_IDS, *_names("node site name nodename sitename hostname label"))
SPARE_IDS = _names(
    "mac macaddress eui64 ip ipaddress num nodenum number index longname shortname callsign title"
)
LABEL = _names("label name hostname title longname nodename sitename")
ENDS = tuple(
    (first + suffix, second + suffix)
    for suffix in ("", "id", "node", "nodeid", "site", "name", "mac", "ip")
    for first, second in (
        ("source", "target"), ("source", "destination"), ("from", "to"), ("src", "dst"),
        ("src", "dest"), ("sender", "receiver"), ("transmitter", "receiver"), ("tx", "rx"),
        ("node1", "node2"), ("nodea", "nodeb"), ("site1", "site2"), ("sitea", "siteb"),
        ("node", "neighbor"), ("node", "neighbour"),
    )
    if first + suffix != "tx"  # a node list's counters
)  # fmt: skip

_DEGREES = "deg degrees dd decimal wgs84 n e"
LATITUDE = _with_units("latitude lat gpslatitude gpslat", _DEGREES)
LONGITUDE = _with_units("longitude lon lng long gpslongitude gpslon", _DEGREES)
LENGTHS = {"km": 1000.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "ft": 0.3048, "feet": 0.3048}
EAST = _with_units("x posx xpos xcoord xcoordinate easting east", " ".join(LENGTHS))
NORTH = _with_units("y posy ypos ycoord ycoordinate northing north", " ".join(LENGTHS))
HEIGHT = _with_units(
    "height antennaheight antennaelevation mastheight towerheight heightagl agl z posz zpos zcoord",
    " ".join(LENGTHS),
)
ALTITUDE = _with_units("altitude alt elevation elev ele groundelevation", " ".join(LENGTHS))
FLOOR = _names("floor storey floornumber")
# Several coordinates in one value, by their order.
PLANAR_POINT = _names("pos position xy")
LON_LAT_POINT = _names("geometry geom wkt coordinates coords lonlat lnglat")
LAT_LON_POINT = _names("geo latlon latlng latlong gps location")
POINT = (*PLANAR_POINT, *LON_LAT_POINT, *LAT_LON_POINT)

POWER_DBM = _names("maxpowerdbm txpowerdbm powerdbm")
POWER_W = _names("maxpowerw txpowerw powerw")
SENT_DBM = ("txpowerdbm", "txpower", "txdbm", "powerdbm")
RSSI = _with_units(
    "rssi meanrssi avgrssi rssimean rssiavg medianrssi rxrssi rss signal signalstrength "
    "signallevel rxsignal rxpower rxlevel",
    "dbm",
)
GAIN_DB = ("gaindb", "pathgaindb", "channelgaindb")
LOSS_DB = _with_units("pathloss attenuation", "db")

DELIVERY = _with_units("pdr prr deliveryratio", "percent")
QUALITY = (*_with_units("quality linkquality tq lq", "percent"), *DELIVERY)
LOST = _with_units("packetloss lossrate", "percent")
LQ = ("lq", "linkquality", "lqpercent")
NLQ = ("nlq", "neighborlinkquality", "neighbourlinkquality", "nlqpercent")
COST = ("cost", "weight")
RATE = _with_units("rate bitrate capacity", "mbps")

KIND = _names("type linktype medium technology connectiontype")
STATUS = _names("status linkstatus state")
IS_UP = _names("active isactive up enabled")
IS_ONLINE = _names("online isonline connected")
TIME = _names("time timestamp datetime date times seq")

KNOWN = frozenset(
    (
        *IDS, *SPARE_IDS, *LABEL, *(name for pair in ENDS for name in pair), *LATITUDE, *LONGITUDE,
        *EAST, *NORTH, *HEIGHT, *ALTITUDE, *FLOOR, *POINT, *POWER_DBM, *POWER_W, *SENT_DBM, *RSSI,
        *GAIN_DB, *LOSS_DB, *QUALITY, *LOST, *LQ, *NLQ, *COST, *RATE, *KIND, *STATUS, *IS_UP, *TIME,
        *IS_ONLINE, *_names("noisew noisedbm gain etx incost sourcetq targettq oneway"),
    )
)  # fmt: skip
