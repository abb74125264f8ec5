// What the map shows of sites: their roles, rates and antennas, and the bottleneck.
"use strict";

hopwave.sites = (net) => {
  const HALO = "rgba(201, 57, 74, 0.28)";
  const SIDES = Object.entries({
    "top center": 0, "bottom center": 180, "middle right": 90, "middle left": 270,
    "top right": 45, "bottom right": 135, "bottom left": 225, "top left": 315,
  });
  const { bottleneck = {}, sites: rates = [], troubled = [] } = net.plan ?? {};
  const members = (test) => net.nodes.flatMap((node, index) => (test(node) ? [index] : []));
  const hasAntennas = net.nodes.some((node) => node.antenna);
  const quiet = { mode: "lines", hoverinfo: "skip" };

  // Lengths are in pixels, so that a wedge stays readable at every zoom.
  function outline([x, y], { gain, azimuth, beamwidth }, perPixel) {
    const isRound = beamwidth >= 360;
    const level = Math.max(0, Math.min(gain, 35));
    const radius = perPixel * (isRound ? 8 + 0.5 * level : 22 + 1.4 * level);
    const steps = Math.ceil(beamwidth / 10);
    const arc = Array.from({ length: steps + 1 }, (_, step) => {
      const bearing = ((azimuth + beamwidth * (step / steps - 0.5)) * Math.PI) / 180;
      return [x + radius * Math.sin(bearing), y + radius * Math.cos(bearing)];
    });
    return isRound ? arc : [[x, y], ...arc, [x, y]];
  }

  function antennaTraces(places, perPixel, inView) {
    return [["antenna's beam", false], ["antenna, all round", true]].flatMap(([name, isRound]) => {
      const shown = members(({ antenna }) => antenna && antenna.beamwidth >= 360 === isRound);
      const points = shown
        .filter((node) => inView(places[node]))
        .flatMap((node) => [...outline(places[node], net.nodes[node].antenna, perPixel), [null, null]]);
      if (!points.length) return [];
      const shade = "rgba(91, 107, 125, 0.55)";
      return [{
        ...quiet, name, x: points.map(([x]) => x), y: points.map(([, y]) => y), legendrank: 1100,
        line: { color: shade, width: 1, dash: isRound ? "dot" : "solid" },
        fill: isRound ? "none" : "toself", fillcolor: "rgba(91, 107, 125, 0.16)",
      }];
    });
  }

  function bottleneckTraces(places) {
    const ends = bottleneck.node === undefined ? net.links[bottleneck.link] : [bottleneck.node];
    if (!ends) return [];
    return [{
      ...quiet, name: "bottleneck", legendrank: 1200, mode: ends.length > 1 ? "lines" : "markers",
      x: ends.map((node) => places[node][0]), y: ends.map((node) => places[node][1]),
      line: { color: HALO, width: 20 }, marker: { color: HALO, size: 44 },
    }];
  }

  // For each node, the side for its name that is farthest from the links that are drawn.
  function freeSides(places, links) {
    const bearings = new Map();
    for (const link of links) {
      const ends = net.links[link].map((node) => places[node]);
      for (const [here, there] of [ends, [...ends].reverse()]) {
        if (!bearings.has(String(here))) bearings.set(String(here), []);
        bearings.get(String(here)).push(Math.atan2(there[0] - here[0], there[1] - here[1]));
      }
    }
    return (node) => {
      const taken = bearings.get(String(places[node])) ?? [];
      const nearness = SIDES.map(([, degrees]) =>
        taken.reduce((most, bearing) => Math.max(most, Math.cos(bearing - (degrees * Math.PI) / 180)), 0.3));
      return SIDES[nearness.indexOf(Math.min(...nearness))][0];
    };
  }

  // The sectors of one mast hide each other.
  function othersAt(places, node) {
    if (!net.plan) return "";
    const others = places.filter(([x, y]) => x === places[node][0] && y === places[node][1]).length - 1;
    return others ? ` +${others}` : "";
  }

  return {
    freeSides,
    othersAt,
    hasAntennas,
    areShown: Boolean(net.plan) || hasAntennas || net.nodes.some((node) => node.role),
    notable: [...members((node) => node.role === "gateway"), ...troubled],
    looks: { // fill, edge and symbol
      household: ["#34465a", "#34465a", "circle"],
      relay: ["#d9c8f0", "#5d3499", "diamond"],
      gateway: ["#ffd24a", "#7d4a05", "star"],
      "not served": ["#fff", "#b0182b", "circle"],
    },
    rateOf: (node) => (rates[node] === undefined || rates[node] === null ? "" : `<br><b>${hopwave.number(rates[node])}</b>`),
    antennaTraces,
    bottleneckTraces,
  };
};
