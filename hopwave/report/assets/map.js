// The network's map. hopwave/report/network.py describes the data.
"use strict";

hopwave.scripts.map = (panel, net) => {
  const { text, short, number, colour } = hopwave;
  const MARGIN = { l: 10, r: 10, t: 34, b: 10 };
  const PAD_PX = net.nodes.some((node) => node.antenna || net.plan) ? 56 : 34;
  const LONGEST_NAME = 22;
  const RAMP = ["#7fb2ec", "#2f7fc4", "#1b9668", "#e0a41a", "#dd5f1c"];
  const RATE_RAMP = ["#8e1426", "#d1392b", "#ee7f1e", "#e0b31a", "#9bb52a", "#3fa34d", "#12907f", "#2a9fd0", "#2563b0", "#27357e"];
  const count = net.nodes.length;
  const plan = net.plan;
  const sites = hopwave.sites(net);
  const dense = !plan?.sites && net.links.length > 8 * count;
  const widest = dense || count > 150 ? 4 : plan ? 5 : net.links.length <= 24 ? 9 : count <= 30 ? 7 : 6;
  const namesInside = !sites.areShown && count <= 40 && net.nodes.every((node) => node.id.length <= 3);
  const nodeSize = namesInside ? 26 : count <= 40 ? 11 : count <= 150 ? 8 : 4;
  const fontSize = count <= 40 ? 11 : 10;
  const last = net.frames.length - 1;
  const linkIndex = new Map(net.links.map((ends, link) => [String(ends), link]));
  const mostOf = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
  const mostTraffic = mostOf(net.frames[last].traffic) || mostOf(net.frames.flatMap((frame) => frame.traffic));
  const hasTraffic = mostTraffic > 0;

  // A key is one entry of the legend.
  const key = (order, name, shade) => ({ order, name, shade });
  const bandKey = (band) => key(band, `band ${band}`, colour(band));
  const flowKey = (index) => key(index, short(net.flows[index].id, 24), colour(index));

  function loadKey(frame, link) {
    const load = frame.traffic[link] / frame.capacity[link];
    if (!(load <= 1.002)) return key(5, "overloaded", "#b0182b");
    const step = Math.min(4, Math.floor(load * 5));
    return key(step, `load ${20 * step}–${20 * step + 20}%`, RAMP[step]);
  }

  const sinrs = net.frames[last].sinr.filter((value) => value !== null);
  const leastSinr = sinrs.reduce((least, value) => Math.min(least, value), Infinity);
  const sinrSpan = mostOf(sinrs.map((value) => value - leastSinr));
  const sinrStep = [1, 2, 5, 10, 20].find((step) => 4 * step >= sinrSpan) ?? 50;
  function sinrKey(frame, link) {
    const base = sinrs.length ? Math.floor(leastSinr / sinrStep) : 0;
    const step = Math.floor((frame.sinr[link] ?? -Infinity) / sinrStep) - base;
    if (step < 0) return key(-1, `below ${base * sinrStep} dB`, "#b0182b");
    if (step > 4) return key(5, `above ${(base + 5) * sinrStep} dB`, "#8456c2");
    const from = (base + step) * sinrStep;
    return key(step, `${from} to ${from + sinrStep} dB`, RAMP[4 - step]);
  }

  // A link that uses several rates has the colour of the one nearest to their mean.
  function rateKey(_, link) {
    if (!plan.rates[link]) return key(-1, "no rate", "#8793a1");
    const misses = plan.table.map(({ mbps }) => Math.abs(mbps - plan.rates[link]));
    const row = misses.indexOf(Math.min(...misses));
    const { mbps, name } = plan.table[row];
    const shade = RATE_RAMP[Math.round((RATE_RAMP.length - 1) * (plan.table.length > 1 ? row / (plan.table.length - 1) : 1))];
    return key(row, `${number(mbps)} Mbit/s${name ? ` (${text(name.replace(/^(.*) [Mk]bit\/s$/, "PHY $1"))})` : ""}`, shade);
  }
  const keyOf = { load: loadKey, sinr: sinrKey, rate: rateKey };

  const thickness = (amount, most) => 1 + Math.round(2 * (widest - 1) * Math.min(1, amount / most)) / 2;

  // A lane is one stroke along a link, in parts of [key, fraction of the length].
  function flowLanes(indices) {
    const most = mostOf(indices.map((index) => mostOf(net.flows[index].links.map((use) => use[1]))));
    return indices.flatMap((index) =>
      net.flows[index].links.map(([link, amount]) => ({
        link,
        width: thickness(amount, indices.length > 1 ? 1.5 * most : most),
        parts: [[flowKey(index), 1]],
        label: indices.length > 1 || !hasTraffic ? "" : number(amount),
      })),
    );
  }

  const routed = new Set(net.flows.flatMap((flow) => flow.links.map(([link]) => link)));
  function linkLanes(frame, onlyRouted) {
    return net.links.flatMap((_, link) => {
      const traffic = frame.traffic[link];
      const idle = hasTraffic ? !(traffic > 1e-4 * mostTraffic) : frame.sinr[link] === null;
      if (idle || (onlyRouted && !routed.has(link))) return [];
      const bands = frame.bands?.[link] ?? [[0, 1]];
      const parts =
        colouring.value === "band"
          ? bands.map(([band, fraction]) => [bandKey(band), fraction])
          : [[keyOf[colouring.value](frame, link), 1]];
      const label = colouring.value === "rate" && (hasTraffic || onlyRouted) && plan.rates[link] ? number(plan.rates[link]) : "";
      return [{ link, parts, label, width: hasTraffic ? thickness(traffic, mostTraffic) : onlyRouted ? 3 : widest / 3 }];
    });
  }

  function lanes(frame, view, index) {
    if (view === "flows") return flowLanes(net.flows.map((_, flow) => flow));
    if (view === "flow") return flowLanes([index]);
    if (view !== "slot") return linkLanes(frame, view === "routes");
    return net.slots[index].links.map(([link, band]) => ({
      link, width: widest / 2, parts: [[bandKey(band), 1]],
    }));
  }

  function describe(frame, link) {
    const [from, to] = net.links[link].map((node) => text(net.nodes[node].id));
    const lines = [`<b>${from} → ${to}</b>`];
    const [traffic, capacity] = [frame.traffic[link], frame.capacity[link]];
    if (traffic !== null) {
      const load = capacity > 0 ? ` (${number((100 * traffic) / capacity)}%)` : "";
      lines.push(`${number(traffic)} of ${number(capacity)} ${net.unit}${load}`);
    }
    if (plan?.rates[link] && frame === net.frames[last]) {
      lines.push(`${plan.sites ? "sends at" : "alone,"} ${number(plan.rates[link])} Mbit/s`, ...(plan.notes ? [plan.notes[link]] : []));
    }
    if (frame.sinr[link] !== null) lines.push(`${net.sinrName} ${frame.sinr[link]} dB`);
    if (frame.power[link] !== null) lines.push(`power ${frame.power[link]} dBm`);
    if (frame.bands?.[link]) lines.push(`bands ${frame.bands[link].map(([band]) => band).join(", ")}`);
    return lines.join("<br>");
  }

  // Widths and offsets are in pixels, so the strokes are laid anew after each zoom.
  function linkTraces(frame, places, shown, perPixel) {
    const busy = new Set(shown.map((lane) => lane.link));
    const laneCount = new Map();
    for (const { link } of shown) laneCount.set(link, (laneCount.get(link) ?? 0) + 1);
    const along = (link, fraction, aside) => {
      const [[x0, y0], [x1, y1]] = net.links[link].map((node) => places[node]);
      const scale = (aside * perPixel) / (Math.hypot(x1 - x0, y1 - y0) || 1);
      return [x0 + fraction * (x1 - x0) + scale * (y1 - y0), y0 + fraction * (y1 - y0) - scale * (x1 - x0)];
    };
    const stroke = (trace, ...points) => {
      trace.x.push(...points.map(([x]) => x), null);
      trace.y.push(...points.map(([, y]) => y), null);
    };
    const line = (shade, width) => ({ x: [], y: [], mode: "lines", line: { color: shade, width }, hoverinfo: "skip", showlegend: false });
    const heads = (shade) => ({
      x: [], y: [], hovertext: [], customdata: [], mode: "markers", hoverinfo: "text", showlegend: false,
      marker: { symbol: "triangle-up", color: shade, size: [], angle: [], opacity: 1, line: { width: 0 } },
    });
    const head = (trace, link, aside, size) => {
      const [[x0, y0], [x1, y1]] = net.links[link].map((node) => places[node]);
      const [x, y] = along(link, 0.62, aside);
      const room = Math.hypot(x1 - x0, y1 - y0) / perPixel;
      if (!inView([x, y])) return;
      trace.x.push(x);
      trace.y.push(y);
      trace.hovertext.push(describe(frame, link));
      trace.customdata.push(link);
      trace.marker.size.push(room > nodeSize + size ? size : 1);
      trace.marker.angle.push((Math.atan2(x1 - x0, y1 - y0) * 180) / Math.PI);
    };
    const reverseOf = (link) => linkIndex.get(String([...net.links[link]].reverse()));

    // Thousands of arrowheads are slow to draw and hide the links, so they wait for a zoom.
    const crowded = places.filter(inView).length > 250;

    const [idle, idleHeads] = [line("#d3d9e0", 1), heads("#d3d9e0")];
    net.links.forEach(([from, to], link) => {
      if (frame.capacity[link] === null || busy.has(link) || !idleLinks.checked) return;
      const reverse = reverseOf(link);
      if (!busy.has(reverse) && (reverse === undefined || from < to)) stroke(idle, places[from], places[to]);
      if (!crowded) head(idleHeads, link, 0, reverse === undefined ? 8 : 0.1);
    });

    const [strokes, groups, taken] = [new Map(), new Map(), new Map()];
    const labels = { x: [], y: [], text: [], mode: "text", hoverinfo: "skip", showlegend: false, textfont: { size: 11, shadow: "auto" } };
    const hasRoom = ([x, y]) =>
      inView([x, y]) && !crowded &&
      [...places, ...labels.x.map((at, k) => [at, labels.y[k]])].every(([x0, y0]) => Math.hypot(x - x0, y - y0) > 34 * perPixel);
    for (const { link, width, parts, label } of shown) {
      const alone = laneCount.get(link) === 1 && !busy.has(reverseOf(link));
      const aside = alone ? 0 : (taken.get(link) ?? 0.6) + width / 2;
      taken.set(link, aside + width / 2 + 0.6);
      let start = 0;
      for (const [entry, fraction] of parts) {
        const name = `${entry.order} ${width}`;
        if (!strokes.has(name)) strokes.set(name, { ...line(entry.shade, width), legendgroup: `${entry.order}`, opacity: dense ? Math.min(1, 0.1 + width / widest) : 1 });
        if (!groups.has(entry.order)) groups.set(entry.order, [entry, heads(entry.shade)]);
        stroke(strokes.get(name), along(link, start, aside), along(link, start + fraction, aside));
        if ((!crowded || shown.length < 300) && start <= 0.62 && 0.62 < start + fraction) head(groups.get(entry.order)[1], link, aside, 1.4 * width + widest);
        start += fraction;
      }
      const spots = label ? [0.4, 0.75, 0.5].map((part) => along(link, part, aside + width / 2 + 13)) : [];
      const spot = spots.find((place) => !plan || hasRoom(place));
      if (spot) {
        const [x, y] = spot;
        labels.x.push(x);
        labels.y.push(y);
        labels.text.push(label);
      }
    }
    const legend = [...groups.values()].sort(([a], [b]) => a.order - b.order).flatMap(([entry, arrows]) => [
      { ...arrows, legendgroup: `${entry.order}` },
      { ...line(entry.shade, 5), x: [null], y: [null], name: entry.name, legendgroup: `${entry.order}`, showlegend: groups.size <= 24 },
    ]);
    return [idle, idleHeads, ...strokes.values(), ...legend, labels];
  }

  // The nodes whose names have room, those in `first` before others. A zoom makes room for more.
  function withRoom(places, perPixel, first) {
    const boxes = new Map();
    for (const node of new Set([...first, ...places.keys()])) {
      if (!inView(places[node])) continue;
      const [x, y] = places[node].map((value) => value / perPixel);
      const half = 0.28 * fontSize * Math.min(net.nodes[node].id.length, LONGEST_NAME);
      const clashes = ([x0, y0, half0]) => Math.abs(x - x0) < half + half0 && Math.abs(y - y0) < (plan?.sites ? 2.4 : 1) * fontSize;
      if (![...boxes.values()].some(clashes)) boxes.set(node, [x, y, half]);
    }
    return boxes;
  }

  const isPlain = (role) => role === "node" || role === "household";
  function nodeTraces(frame, places, flow, perPixel, shown) {
    const sides = sites.freeSides(places, shown.map((lane) => lane.link));
    const special = [...frame.down, ...(flow ? [flow.source, ...flow.targets] : []), ...sites.notable];
    const named = names.checked ? withRoom(places, perPixel, special) : new Set(special);
    const down = new Set(frame.down);
    const isEnd = frame === net.frames[last];
    const caption = (node) => short(net.nodes[node].id, LONGEST_NAME) + sites.othersAt(places, node) + (isEnd ? sites.rateOf(node) : "");
    const role = (node) => {
      if (down.has(node)) return "down";
      if (flow?.source === node) return "source";
      if (flow?.targets.includes(node)) return "destination";
      return (isEnd && plan?.troubled?.includes(node) ? "not served" : net.nodes[node].role) ?? "node";
    };
    const looks = {
      node: [namesInside ? "#fff" : "#34465a", "#34465a", "circle"],
      ...sites.looks,
      source: ["#ffe08a", "#7d4a05", "circle"],
      destination: ["#bfe8d4", "#0d6243", "square"],
      down: ["#fadcdf", "#b0182b", namesInside ? "circle" : "x"],
    };
    return Object.entries(looks).map(([name, [fill, edge, symbol]]) => {
      const members = net.nodes.map((_, node) => node).filter((node) => role(node) === name);
      const size = isPlain(name) ? nodeSize : Math.max(nodeSize, 13) + (name === "gateway" ? 5 : 0);
      return {
        name,
        showlegend: name !== "node" && members.length > 0,
        x: members.map((node) => places[node][0]),
        y: members.map((node) => places[node][1]),
        mode: names.checked || !isPlain(name) ? "markers+text" : "markers",
        text: members.map((node) => (named.has(node) ? caption(node) : "")),
        textposition: namesInside ? "middle center" : sites.areShown ? members.map(sides) : "top center",
        textfont: { size: fontSize, shadow: namesInside ? "none" : "auto" },
        hovertext: members.map((node) => `<b>${text(net.nodes[node].id)}</b><br>${text(net.nodes[node].note).replaceAll("; ", sites.areShown ? "<br>" : "; ")}`),
        hoverinfo: "text",
        marker: { size, symbol, color: fill, line: { color: edge, width: size > 10 ? 1.5 : 0 } },
      };
    });
  }

  const innerWidth = () => panel.plot.clientWidth - MARGIN.l - MARGIN.r;
  const placing = panel.select("Place", Object.keys(net.places).map((way) => [way, `by ${way}`]), () => {
    ranges = wholeView();
    draw();
  });
  const placesIn = (frame) =>
    net.places[placing.value].map((place, node) => (placing.value === "position" && frame.moved[node]) || place);

  // Per axis, the middle and the span of every place that a node ever has.
  function extent() {
    const everywhere = net.frames.flatMap(placesIn);
    return [0, 1].map((axis) => {
      const values = Float64Array.from(everywhere, (place) => place[axis]).sort();
      return [(values[0] + values.at(-1)) / 2, values.at(-1) - values[0]];
    });
  }

  function fittingHeight() {
    const [[, across], [, up]] = extent();
    const tallest = sites.areShown ? 680 : count <= 12 ? 420 : count < 30 ? 560 : 760;
    return Math.max(240, Math.min(tallest, (innerWidth() * up) / (across || 1) + 2 * PAD_PX));
  }
  const innerHeight = panel.sharesRow ? 416 : fittingHeight();

  function wholeView() {
    const [[x, across], [y, up]] = extent();
    const perPixel = Math.max(across / (innerWidth() - (namesInside ? 2 : 3) * PAD_PX), up / (innerHeight - 2 * PAD_PX)) || 1;
    const around = (middle, pixels) => [-0.5, 0.5].map((side) => middle + side * pixels * perPixel);
    return [around(x, innerWidth()), around(y, innerHeight)];
  }
  let ranges = wholeView();
  const inView = (place) => ranges.every(([low, high], axis) => low <= place[axis] && place[axis] <= high);

  function scaleBar(perPixel) {
    if (placing.value !== "position") return [];
    const decade = 10 ** Math.floor(Math.log10(120 * perPixel));
    const metres = decade * [5, 2, 1].find((step) => step * decade <= 120 * perPixel);
    return [{
      type: "line", xref: "paper", yref: "paper", x0: 0, x1: metres / perPixel / innerWidth(), y0: 0.005, y1: 0.005,
      line: { color: "#5b6b7d", width: 2 }, label: { text: `${number(metres)} m`, font: { size: 11, color: "#5b6b7d" } },
    }];
  }

  function draw() {
    const [view, index] = showing.value.split(" ");
    colouring.disabled = view !== "links" && view !== "routes";
    if (when) {
      when.disabled = view !== "links"; // routes and slots are those of the end
      if (when.disabled) when.value = last;
      when.readout.textContent = net.frames[when.value].round;
    }
    const frame = net.frames[when ? when.value : last];
    const places = placesIn(frame);
    const perPixel = (ranges[0][1] - ranges[0][0]) / innerWidth();
    const shown = lanes(frame, view, Number(index));
    const traces = [
      ...(antennas.checked && placing.value === "position" ? sites.antennaTraces(places, perPixel, inView) : []),
      ...(frame === net.frames[last] ? sites.bottleneckTraces(places) : []),
      ...linkTraces(frame, places, shown, perPixel),
      ...nodeTraces(frame, places, view === "flow" ? net.flows[index] : null, perPixel, shown),
    ];
    return panel.draw(traces, {
      height: innerHeight + MARGIN.t + MARGIN.b,
      margin: MARGIN,
      showlegend: true,
      legend: { tracegroupgap: 0, traceorder: "normal" },
      xaxis: { visible: false, range: [...ranges[0]] },
      yaxis: { visible: false, range: [...ranges[1]], scaleanchor: "x" },
      shapes: scaleBar(perPixel),
    });
  }

  const showing = panel.select("Show", [
    ...(plan && !plan.sites && routed.size ? [["routes", "the flows' links"]] : []),
    ["links", plan?.sites ? "links in use" : "all links"],
    ...(net.flows.length > 1 && net.flows.length <= 24 ? [["flows", "all flows"]] : []),
    ...net.flows.map((flow, index) => [`flow ${index}`, `flow ${flow.id}`]),
    ...net.slots.map((slot, index) => [`slot ${index}`, slot.name]),
  ], draw);
  const colouring = panel.select("Colour by", [
    ...(plan ? [["rate", "rate"]] : []),
    // A schedule fills every link that it uses, so there the load says little.
    ...(net.bandCount > 1 || net.scheduled ? [["band", "band"]] : []),
    ...(hasTraffic ? [["load", "load"]] : []),
    ["sinr", net.sinrName],
  ], () => {
    if (when && colouring.value === "rate") when.value = last; // rates are those of the end
    draw();
  });
  const when = last > 0 ? panel.slider("Round", last, last, () => {
    if (colouring.value === "rate") colouring.value = "sinr";
    draw();
  }) : null;
  const idleLinks = plan ? panel.checkbox("Idle links", false, draw) : { checked: true };
  const antennas = sites.hasAntennas ? panel.checkbox("Antennas", count <= 150, draw) : { checked: false };
  const names = namesInside ? { checked: true } : panel.checkbox("Names", count <= 150, draw);

  return draw().then(() => {
    panel.plot.on("plotly_relayout", (change) => {
      const { xaxis, yaxis } = panel.plot.layout;
      ranges = change["xaxis.autorange"] || change.autosize ? wholeView() : [xaxis.range, yaxis.range];
      draw();
    });
    panel.plot.on("plotly_doubleclick", () => setTimeout(() => { ranges = wholeView(); draw(); }));
    panel.plot.on("plotly_click", ({ points: [point] }) => {
      if (point.customdata !== undefined) net.chooseLink?.(point.customdata);
    });
  });
};
