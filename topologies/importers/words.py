"""What the words for a link's or a node's type and status mean."""

import ipaddress
import re
from functools import lru_cache

_TUNNEL = re.compile(
    r"\w*vpn|vpn\w*|\w*tunnel\w*|tun|wireguard|wg|zerotier|tailscale|tinc|fastd|l2tp\w*|vtun|gre"
    r"|gretap|vxlan|ipsec|ipip|mqtt|xlink|supernode"
)
_CABLE = re.compile(
    r"cable[ds]?|wired?|(fast|gigabit)?ethernet|eth|copper|coax\w*|[asv]?dsl|powerline|dtd(link)?"
    r"|(dark)?fib(er|re)(optics?)?|ftt[bchx]|[a-z]{0,3}pon|(du|sim)plexfo|sfp|utp|cat[5-7][ae]?"
)
_RADIO = re.compile(
    r"wireless|wi|wifi|wlan|radio|rf|air|[gm]hz|microwave|mmwave|wds|lora|ibss|adhoc|ath"
)
_NOT_RADIO_ALONE = frozenset({"other", "lan", "wan", "attached", "hna", "internet", "virtual"})
_NOT_A_RADIO_NODE = frozenset({"attached", "lan", "hna", "subnet", "prefix", "server", "vpn"})
_INACTIVE = re.compile(
    r"down|offline|inactive|disabled|disconnected|dead|broken|lost|failed|blocked|deleted|removed"
    r"|dropped|abandoned|decommissioned|decommissioning|retired|archived|cancell?ed|dismantled"
    r"|unreachable|unavailable|expired|deactivated|(link|admin|oper)down"
)
_PLANNED = re.compile(
    r"plann(ed|ing)|proposed|potential|projected|reserved|building|construction|future"
)
_ACTIVE = frozenset(
    {
        "working", "active", "up", "online", "connected", "enabled", "installed", "operational",
        "service", "order", "use", "link", "signal", "built", "reachable", "alive",
    }
)  # fmt: skip
_ETHERNET_STANDARD = re.compile(r"\b\d+g?base", re.IGNORECASE)  # 1000BASE-T, 10GBASE-LR


def _words(text: str) -> list[str]:
    """Whole words, so that the fibre in `airFiber` is none. `eth0` is `eth`."""
    return [word.strip("0123456789") if word[:3] != "cat" else word for word in _split(text)]


def _split(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", text.lower())


@lru_cache(maxsize=1024)
def is_tunnel(kind: str) -> bool:
    return any(map(_TUNNEL.fullmatch, _words(kind)))


@lru_cache(maxsize=1024)
def is_wired(kind: str) -> bool:
    """A tunnel is no radio link whatever carries it, but a wireless Ethernet bridge is one."""
    words = _words(kind)
    if is_tunnel(kind) or " ".join(words) in _NOT_RADIO_ALONE:
        return True
    is_cable = any(map(_CABLE.fullmatch, words)) or _ETHERNET_STANDARD.search(kind) is not None
    return is_cable and not is_radio(kind)


@lru_cache(maxsize=1024)
def is_radio(kind: str) -> bool:
    return any(map(_RADIO.fullmatch, _words(kind)))


@lru_cache(maxsize=1024)
def is_inactive(status: str) -> bool:
    words = _words(status)
    if words[:1] in (["not"], ["no"], ["out"]):
        return not _ACTIVE.isdisjoint(words)
    is_out = status.lower() in ("false", "off") or any(map(_INACTIVE.fullmatch, words))
    return is_out or is_planned(status)


@lru_cache(maxsize=1024)
def is_planned(status: str) -> bool:
    """Inactive only because it is still to be built, so not `planned, cancelled`."""
    words = _words(status)
    if any(map(_INACTIVE.fullmatch, words)):
        return False
    if words[:1] in (["not"], ["no"], ["out"]):
        return is_inactive(status) and not {"yet", "built", "installed"}.isdisjoint(words)
    return any(map(_PLANNED.fullmatch, words))


def is_not_a_radio(kind: str) -> bool:
    """Of a node's type."""
    return bool(words := _words(kind)) and _NOT_A_RADIO_NODE.issuperset(words)


def is_subnet(node_id: str) -> bool:
    """`192.0.2.0/24`, but not a host's address with its mask."""
    try:
        return "/" in node_id and ipaddress.ip_network(node_id).num_addresses > 1
    except ValueError:
        return False
