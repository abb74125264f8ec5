// The page's shell: plain charts, controls, sorting and saving. A widget adds itself to `scripts`.
"use strict";

const hopwave = (() => {
  const { palette, data } = JSON.parse(document.getElementById("data").textContent);
  const axis = { gridcolor: "#edf0f4", linecolor: "#c6ced8", zeroline: false, automargin: true };
  const template = {
    layout: {
      font: { family: "Helvetica Neue, Helvetica, Arial, sans-serif", size: 12, color: "#1c2733" },
      colorway: palette,
      margin: { l: 60, r: 20, t: 30, b: 45 },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", font: { color: "#1c2733" }, align: "left", namelength: -1 },
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
      xaxis: { ...axis, title: { standoff: 8 } },
      yaxis: { ...axis, exponentformat: "power", title: { standoff: 8 } },
    },
  };

  // Plotly reads a little HTML in its labels, so every name passes through here.
  const text = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const short = (name, most) => text(name.length > most ? name.slice(0, most - 1) + "…" : name);
  const number = (value) => String(Number(value.toPrecision(3)));
  const colour = (index) => palette[index % palette.length];

  // As `csv_cell` in page.py, for text that has passed through `chart_text`.
  function csvCell(value) {
    if (typeof value !== "string") return value ?? "";
    const plain = value.replace(/&lt;/g, "<").replace(/&gt;/g, ">").replace(/&amp;/g, "&");
    return `"${plain.replace(/^(?=\s*[=+\-@])/, "'").replace(/"/g, '""')}"`;
  }

  function save(blob, name) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(blob);
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  // One chart's or widget's box: its plot, and the controls above it.
  class Panel {
    constructor(article) {
      this.plot = article.querySelector(".plot");
      this.sharesRow = article.classList.contains("half");
      this.controls = article.querySelector(".controls");
      article.querySelector(".svg").onclick = () => this.saveSvg(`${article.dataset.name}.svg`);
      this.csvButton = article.querySelector(".csv");
      if (this.csvButton) {
        const name = `${article.dataset.name}.csv`;
        this.csvButton.onclick = () => save(new Blob([this.csv()], { type: "text/csv" }), name);
      }
    }

    draw(traces, layout) {
      const height = layout.height ?? 340;
      this.plot.style.height = `${height}px`;
      return Plotly.react(this.plot, traces, { ...layout, height, template }, {
        responsive: true,
        displaylogo: false,
        showTips: false,
        doubleClickDelay: 500,
        modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
      });
    }

    async saveSvg(name) {
      const size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
      const svg = await Plotly.toImage(this.plot, { format: "svg", imageDataOnly: true, ...size });
      const points = this.csvButton ? `<metadata id="data">${text(this.csv())}</metadata>` : "";
      const whole = svg.replace(/<\/svg>\s*$/, (end) => points + end);
      save(new Blob([whole], { type: "image/svg+xml" }), name);
    }

    // A row for each point that is drawn. `margin` is half the length of its error bar.
    csv() {
      const axis = (name) => this.plot.layout[`${name}axis`]?.title?.text || name;
      const rows = this.plot.data.flatMap((trace) =>
        Array.from(trace.x ?? [], (x, k) => [trace.name, x, trace.y?.[k], trace.error_y?.array?.[k]]),
      );
      const lines = [["series", axis("x"), axis("y"), "margin"], ...rows];
      return lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
    }

    labelled(label, input, ...parts) {
      const element = document.createElement("label");
      input.setAttribute("aria-label", label);
      element.append(...parts);
      this.controls.append(element);
      return input;
    }

    // `choices` are [value, label] pairs. With one choice there is nothing to show.
    select(label, choices, changed) {
      const select = document.createElement("select");
      select.append(...choices.map(([value, name]) => new Option(name, value)));
      select.onchange = changed;
      return choices.length > 1 ? this.labelled(label, select, label, select) : select;
    }

    checkbox(label, checked, changed) {
      const box = Object.assign(document.createElement("input"), { type: "checkbox", checked });
      box.onchange = changed;
      return this.labelled(label, box, box, label);
    }

    // The slider's `readout` is for the caller to fill.
    slider(label, max, value, changed) {
      const slider = Object.assign(document.createElement("input"), { type: "range", max, value });
      slider.oninput = changed;
      slider.readout = document.createElement("output");
      return this.labelled(label, slider, label, slider, slider.readout);
    }
  }

  function chart(panel, { traces, layout, logAxes }) {
    const logarithmic = {};
    const draw = () => {
      const shown = structuredClone(layout);
      for (const [name, box] of Object.entries(logarithmic)) {
        if (box.checked) shown[name] = { ...shown[name], type: "log", range: undefined };
      }
      return panel.draw(traces, shown);
    };
    for (const [name, label] of Object.entries(logAxes)) {
      logarithmic[name] = panel.checkbox(label, false, draw);
    }
    return draw();
  }

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const cell = (row) => row.cells[heading.cellIndex];
    const value = (row) => Number((cell(row).dataset.value ?? "-inf").replace("inf", "1e308"));
    const words = new Intl.Collator(undefined, { numeric: true });
    const order = heading.classList.contains("text")
      ? (a, b) => words.compare(cell(a).textContent, cell(b).textContent)
      : (a, b) => value(a) - value(b);
    body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  }

  async function unpack(button) {
    const bytes = Uint8Array.from(atob(button.dataset.packed), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    save(await new Response(stream).blob(), button.dataset.file);
  }

  const scripts = { chart };

  async function start() {
    for (const heading of document.querySelectorAll("th")) {
      heading.onclick = () => sortBy(heading);
      heading.onkeydown = (event) => event.key === "Enter" && sortBy(heading);
    }
    for (const button of document.querySelectorAll("[data-packed]")) {
      button.onclick = () => unpack(button);
    }
    for (const article of document.querySelectorAll("[data-script]")) {
      await new Promise((resume) => setTimeout(resume)); // lets the browser paint what there is
      try {
        await scripts[article.dataset.script](new Panel(article), data[article.dataset.place]);
      } catch (error) {
        console.error(error); // and the other plots are still drawn
      }
    }
    document.body.dataset.ready = "true";
  }

  return { scripts, start, text, short, number, colour };
})();
