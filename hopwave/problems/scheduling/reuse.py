"""The region of groups that share the bands in time, if radios need only suffice on average."""

import numpy as np

from hopwave.problems.link_use import radios_of
from hopwave.problems.problem import Entry
from hopwave.problems.scheduling import group_search
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.group_search import Found, GroupSearch
from hopwave.problems.scheduling.groups import Band, Group
from hopwave.problems.scheduling.modes import lone_powers, modes_of
from hopwave.problems.scheduling.rate_band import RateBand
from hopwave.problems.scheduling.rate_search import RateSearch
from hopwave.problems.scheduling.region import Column, PricedColumns, Region
from topologies.model.network import Floats

MOST_MODES = 1500  # in a matrix of every pair


class SpatialReuse(Region):
    """A column is a group on one band; its plan is the band's kind, a place in `kinds`.

    The resources are the bands of each kind, then the radios of each node that has too few to be
    on every band.
    """

    def __init__(self, demand: Demand, effort: Effort, *, fixed_power: bool = False) -> None:
        network = demand.network
        self.demand = demand
        self.kinds = network.band_groups
        self.modes = modes = modes_of(demand)
        self._fixed_power = fixed_power
        self.searches = [self._search(bands[0], effort) for bands in self.kinds]
        self._ends = np.stack([demand.senders, demand.receivers])[:, modes.links]
        sendings = zip(modes.links.tolist(), modes.rates.tolist(), strict=True)
        self._mode_of = {sending: mode for mode, sending in enumerate(sendings)}
        radios = np.array([radios_of(network, node_id) for node_id in network.ids], dtype=float)
        self._short = np.flatnonzero(radios < network.bands)
        self._radio_of = {node: k for k, node in enumerate(self._short.tolist(), len(self.kinds))}
        self.limits = np.concatenate([list(map(len, self.kinds)), radios[self._short]], dtype=float)
        self._per_kind = max(group_search.GROUPS_PER_SEARCH // len(self.kinds), 4)

    def opening(self) -> list[Column]:
        """Each link alone at its highest rate, on the bands where it needs least power."""
        network, targets = self.demand.network, self.modes.targets
        senders, receivers = self._ends
        needed = [lone_powers(network, b[0], senders, receivers, targets) for b in self.kinds]
        kinds = np.argmin(needed, axis=0).tolist()
        highest = {link: mode for (link, _), mode in self._mode_of.items()}
        return [self.column(kinds[mode], (mode,)) for mode in highest.values()]

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        values = self.link_values(prices, multipliers)
        return self._offer([s.quick(values, self._per_kind) for s in self.searches], multipliers)

    def prove(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        values = self.link_values(prices, multipliers)
        return self._offer([search.exact(values) for search in self.searches], multipliers)

    def link_values(self, prices: Floats, multipliers: Floats) -> Floats:
        """What each mode earns on one band, less the multiplier of a radio at each end."""
        per_radio = np.zeros(len(self.demand.network.ids))
        per_radio[self._short] = multipliers[len(self.kinds) :]
        ends = per_radio[self.demand.senders] + per_radio[self.demand.receivers]
        return prices[self.modes.links] * self.modes.rates - ends[self.modes.links]

    def column(self, kind: int, group: Group) -> Column:
        ends = self._ends[:, list(group)].ravel().tolist()
        resources = (kind, *(self._radio_of[node] for node in ends if node in self._radio_of))
        links, rates = self.modes.links[list(group)], self.modes.rates[list(group)]
        return Column(
            tuple(links.tolist()), tuple(rates.tolist()), resources, (1.0,) * len(resources), kind
        )

    def slot(self, share: float, groups: list[Column]) -> Entry:
        """A result's slot that holds these columns, each on a band of its own."""
        free = [iter(bands) for bands in self.kinds]
        on_air = []
        for group in groups:
            band = next(free[group.plan])
            sendings = list(zip(group.links, group.rates, strict=True))
            modes = self.modes.only(np.array([self._mode_of[sending] for sending in sendings]))
            alone = Band(self.demand, modes, band, fixed_power=self._fixed_power)
            powers = alone.powers(tuple(range(len(sendings)))).clip(max=1.0)
            on_air += [
                self.demand.transmission(link, power, rate, band)
                for (link, rate), power in zip(sendings, powers, strict=True)
            ]
        return {"share": share, "transmissions": sorted(on_air, key=lambda sent: sent["band"])}

    def _search(self, band: int, effort: Effort) -> GroupSearch | RateSearch:
        """Taking each mode for a link suits one rate, or groups that are few enough to list."""
        demand, modes, fixed_power = self.demand, self.modes, self._fixed_power
        one_rate, by_modes = len(demand.network.radio.rate_table) < 2, None
        if one_rate or len(modes.links) <= MOST_MODES:
            most_listed = group_search.MOST_LISTED // min(len(self.kinds), 10)
            by_modes = GroupSearch(
                Band(demand, modes, band, fixed_power=fixed_power), effort, most_listed
            )
            if one_rate or by_modes.listed is not None:
                return by_modes
        return RateSearch(RateBand(demand, modes, band, fixed_power=fixed_power), effort, by_modes)

    def _offer(self, found: list[Found], multipliers: Floats) -> PricedColumns:
        """The bound is Lagrangian in the radios, so it holds at any multipliers."""
        counts, radios = np.split(self.limits, [len(self.kinds)])
        of_radios = float(multipliers[len(self.kinds) :] @ radios)
        return PricedColumns(
            [self.column(kind, group) for kind, each in enumerate(found) for group in each.groups],
            of_radios + float(counts @ [each.best for each in found]),
            of_radios + float(counts @ [each.proven for each in found]),
        )
