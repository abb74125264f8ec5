"""The names under which files hold each value, best first. All are folded: see `records.folded`."""


def _with_units(names: str, units: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names.split() for unit in ("", *units.split()))


def _names(names: str) -> tuple[str, ...]:
    return tuple(names.split())


TRUE_IDS = _names("id nodeid siteid userid")
IDS = (*TRUE_IDS, *_names("node site name nodename sitename hostname label"))
SPARE_IDS = _names(
    "mac macaddress eui64 ip ipaddress num nodenum number index longname shortname callsign title "
    "deviceid devicename device station router host ap sensor ieeeaddr friendlyname networkaddress"
)
LABEL = _names("label name hostname title longname nodename sitename")
SIDES = (
    ("source", "target"), ("source", "destination"), ("from", "to"), ("src", "dst"),
    ("src", "dest"), ("sender", "receiver"), ("transmitter", "receiver"), ("tx", "rx"),
    ("local", "remote"), ("near", "far"), ("start", "end"),
)  # fmt: skip
NUMBERED_SIDES = (("a", "b"), ("1", "2"), ("0", "1"), ("a", "z"))
ENDS = tuple(
    (first + suffix, second + suffix)
    for suffix in ("", "id", "node", "nodeid", "site", "name", "mac", "ip")
    for first, second in (
        *SIDES[:8], ("node1", "node2"), ("nodea", "nodeb"), ("site1", "site2"), ("sitea", "siteb"),
        ("node", "neighbor"), ("node", "neighbour"),
    )
    if first + suffix != "tx"  # a node list's counters
)  # fmt: skip
# Names of ends that a list of nodes may have as well.
OTHER_ENDS = (
    *(
        pair
        for noun in _names("node site device host station router end endpoint point tower")
        for suffix in ("", "id", "name")
        for a, b in (*SIDES, *NUMBERED_SIDES)
        for pair in (
            (a + noun + suffix, b + noun + suffix),
            (noun + a + suffix, noun + b + suffix),
        )
    ),
    *((a + noun, b + noun) for noun in _names("hostname addr address") for a, b in SIDES),
    *(("local" + suffix, "remote" + suffix) for suffix in ("", "id", "name", "mac")),
    ("node", "peer"),
    ("parent", "child"),
)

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
SENT_DBM = (*_with_units("txpower transmitpower txlevel tsl ptx", "dbm"), "txdbm", "powerdbm")
SENT_MW = _names("txpowermw transmitpowermw powermw")
RSSI = _with_units(
    "rssi meanrssi avgrssi rssimean rssiavg medianrssi rxrssi rss signal signalstrength "
    "signallevel rxsignal rxpower rxlevel rsl prx receivedpower receivedsignal rxsignallevel",
    "dbm",
)
GAIN_DB = ("gaindb", "pathgaindb", "channelgaindb")
LOSS_DB = (*_with_units("pathloss attenuation", "db"), "lossdb", "pldb")
SNR = _with_units("snr sinr", "db")

DELIVERY = _with_units("pdr prr deliveryratio deliveryrate successrate", "percent")
QUALITY = (*_with_units("quality linkquality tq lq", "percent"), *DELIVERY, "ccq", "ccqpercent")
LOST = (*_with_units("packetloss lossrate packeterrorrate plr", "percent"), "losspercent")
PACKETS_SENT = _names("sent packetssent sentpackets transmitted")
PACKETS_RECEIVED = _names("received packetsreceived receivedpackets recv")
LQI = _names("lqi meanlqi avglqi")
LQ = ("lq", "linkquality", "lqpercent")
NLQ = ("nlq", "neighborlinkquality", "neighbourlinkquality", "nlqpercent")
COST = ("cost", "weight")
RATE = _with_units("rate bitrate capacity", "mbps")

KIND = _names("type linktype medium technology connectiontype media mediatype kind transport")
INTERFACE = _names("interface iface ifname olsrinterface")
IS_WIRED = _names("vpn isvpn tunnel istunnel wired iswired")
IS_WIRELESS = _names("wireless iswireless")
STATUS = _names("status linkstatus state linkstate operstatus operstate")
IS_UP = _names("active isactive up isup enabled alive")
IS_ONLINE = _names("online isonline connected")
TIME = _names("time timestamp datetime date times seq")

KNOWN = frozenset(
    (
        *IDS, *SPARE_IDS, *LABEL, *(name for pair in ENDS for name in pair), *LATITUDE, *LONGITUDE,
        *EAST, *NORTH, *HEIGHT, *ALTITUDE, *FLOOR, *POINT, *POWER_DBM, *POWER_W, *SENT_DBM, *RSSI,
        *GAIN_DB, *LOSS_DB, *QUALITY, *LOST, *LQ, *NLQ, *COST, *RATE, *KIND, *STATUS, *IS_UP, *TIME,
        *SENT_MW, *SNR, *LQI, *PACKETS_SENT, *PACKETS_RECEIVED, *INTERFACE, *IS_WIRED, *IS_WIRELESS,
        *IS_ONLINE, *_names("noisew noisedbm gain etx incost sourcetq targettq oneway"),
    )
)  # fmt: skip
