// The histories along the track. They share one range, one cursor and one pointer.

class Histories {
  // `goTo` is called with the index of the frame that the user chose.
  constructor(wheel, goTo) {
    Object.assign(this, { wheel, goTo, index: 0, hovered: null, zoomFrom: null });
    this.distances = wheel.frames.map((frame) => frame.distance);
    const [first, last] = wheel.span;
    this.whole = this.range = last > first ? [first, last] : [first - 1, first + 1];
    this.charts = wheel.charts.map((chart) => this.build(chart));
    byId("histories").replaceChildren(...this.charts.map((chart) => chart.figure));
  }

  build(chart) {
    const values = chart.lines.map(() => element("b"));
    const outputs = chart.lines.map((line, index) =>
      element("output", { ariaLive: "off", style: `color: ${line.colour}` }, `${line.label} `, values[index]));
    const title = element("span", {}, chart.unit ? `${chart.title} (${chart.unit})` : chart.title);
    const canvas = element("canvas");
    const [cursor, hover, selection] = ["cursor", "hover", "selection"].map((className) => element("div", { className }));
    const box = element("div", { className: "chart" }, canvas, selection, hover, cursor);
    const figure = element("figure", {}, element("figcaption", {}, title, ...outputs), box);
    const built = { ...chart, figure, canvas, values, cursor, hover, selection };
    const distance = (event) => Math.min(Math.max(built.plot.under(event)[0], this.range[0]), this.range[1]);
    box.onpointerdown = (event) => {
      box.setPointerCapture(event.pointerId);
      this.zoomFrom = event.shiftKey ? distance(event) : null;
      box.onpointermove(event);
    };
    box.onpointermove = (event) => {
      this.pointer = distance(event);
      this.hovered = nearest(this.distances, this.pointer);
      if (box.hasPointerCapture(event.pointerId) && this.zoomFrom === null) this.goTo(this.hovered);
      this.mark();
      showTip(event, [[this.wheel.frames[this.hovered].place]]);
    };
    box.onpointerup = (event) => {
      const ends = [this.zoomFrom ?? distance(event), distance(event)].sort((a, b) => a - b);
      this.zoomFrom = null;
      this.zoom(built.plot.h(ends[1]) - built.plot.h(ends[0]) > 4 && ends[1] - ends[0] > 1e-3 ? ends : this.range);
    };
    box.onpointerleave = () => {
      this.hovered = this.zoomFrom = null;
      this.mark();
      showTip();
    };
    box.ondblclick = () => this.zoom(this.whole);
    return built;
  }

  zoom(range) {
    this.range = range;
    this.draw();
  }

  draw() {
    for (const chart of this.charts) {
      const isLast = chart === this.charts.at(-1), isFirst = chart === this.charts[0];
      const lines = chart.lines.map(({ x, y, colour }) => {
        const from = Math.max(nearest(x, this.range[0]) - 1, 0), to = nearest(x, this.range[1]) + 2;
        return { colour, points: x.slice(from, to).map((at, k) => (y[from + k] === null ? null : [at, y[from + k]])) };
      });
      const values = lines.flatMap(({ points }) => points.filter(Boolean).map((point) => point[1]));
      const [low, high] = values.length ? [smallest(values), largest(values)] : [0, 0];
      const room = Math.max(0.1 * (high - low), 1e-3 * Math.abs(high), 1e-3);
      const plot = new Plot(chart.canvas, { bottom: isLast ? 34 : 4 });
      chart.plot = plot.show(this.range, [low - room, high + (isFirst ? 4 : 1) * room]);
      plot.inside(() => {
        this.shade(plot, isFirst);
        plot.grid();
        plot.pen.lineCap = "round";
        for (const { points, colour } of lines.reverse()) plot.line(points, { colour, width: 1.3 });
      });
      plot.axes(isLast && `distance of wheel ${this.wheel.name} along the track (m)`);
    }
    this.mark();
  }

  shade(plot, withNames) {
    for (const { name, start, end, shade } of RUN.sections) {
      const left = plot.h(Math.max(start, this.range[0])), right = plot.h(Math.min(end, this.range[1]));
      if (right <= left) continue;
      plot.pen.fillStyle = shade;
      plot.pen.fillRect(left, plot.top, right - left, plot.height);
      const fitting = [name, name.split(",")[0]].find((words) => 5.5 * words.length < right - left);
      if (withNames && fitting) plot.text(fitting, (left + right) / 2, plot.top + 8);
    }
  }

  // Moves the cursor to a frame. The values shown are those under the pointer, or else those at the cursor.
  mark(index = this.index) {
    this.index = index;
    const { values } = this.wheel.frames[this.hovered ?? index];
    this.charts.forEach((chart, number) => {
      const place = (node, at) => {
        node.hidden = !(at >= this.range[0] && at <= this.range[1]);
        node.style.left = `${chart.plot.h(at)}px`;
      };
      place(chart.cursor, this.distances[index]);
      place(chart.hover, this.distances[this.hovered]);
      place(chart.selection, this.zoomFrom === null ? NaN : Math.min(this.zoomFrom, this.pointer));
      chart.selection.style.width = `${Math.abs(chart.plot.h(this.zoomFrom) - chart.plot.h(this.pointer))}px`;
      chart.values.forEach((node, line) => (node.textContent = values[number][line]));
    });
  }
}
