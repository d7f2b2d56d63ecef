// The asset page: its charts share one range of time, with the alarms beside them.

const STRETCHES = [
  ["5 min", 300],
  ["1 h", 3600],
  ["1 d", 86400],
  ["All", null],
];
const LEGEND = {
  value: "Value",
  limits: "Limits",
  anomaly: "Anomaly",
  breach: "Outside limits",
  change: "Change point",
  gap: "Gap",
  unscored: "Learning or off",
};
const SHORTEST_RANGE = 0.01;

class AssetPage {
  constructor(source, name, refresh) {
    Object.assign(this, { source, name, refresh, palette: readPalette() });
    /** A fixed range, or else the length of the stretch that ends at the latest reading. */
    this.fixed = this.last = null;
    this.chosen = this.data = this.before = null;
    this.charts = new Map();
    this.panel = new AlarmPanel((alarm) => this.choose(alarm));
    this.nearness = new IntersectionObserver((seen) => this.notice(seen), { rootMargin: "900px" });
    this.resizing = new ResizeObserver(() => this.draw());
    this.node = this.layOut();
    this.resizing.observe(this.stack);
  }

  layOut() {
    this.standing = element("span.badges");
    this.facts = element("p.facts");
    this.loading = element("div");
    this.stack = element("div.stack");
    this.empty = element("p.empty", { hidden: true });
    this.shown = element("span.shown");
    this.earlier = button("Load earlier", () => this.loadEarlier());
    this.earlier.hidden = true;
    this.stretches = STRETCHES.map(([label, length]) => button(label, () => this.showLast(length)));
    const moves = [
      button("‹", () => this.move(-0.5, -0.5), "Earlier"),
      button("−", () => this.move(-0.5, 0.5), "Zoom out"),
      button("+", () => this.move(0.25, -0.25), "Zoom in, or drag across a chart"),
      button("›", () => this.move(0.5, 0.5), "Later"),
    ];
    const groups = [this.stretches, moves].map((group) => element("span.group", {}, group));
    const keys = Object.entries(LEGEND).map(([key, label]) => element(`li.${key}`, {}, label));
    const tools = element(
      "div.tools",
      {},
      element("div.toolbar", {}, groups, this.earlier, this.shown),
      element("ul.legend", {}, keys),
    );
    const up = this.source.hasFleet && element("a.up", { href: this.source.link({}) }, "Fleet");
    const charts = element("div.card", {}, tools, this.loading, this.empty, this.stack);
    return element(
      "div",
      {},
      element("div.title", {}, up, element("h1", {}, this.name), this.standing, this.facts),
      element("div.asset", {}, charts, this.panel.node),
    );
  }

  close() {
    this.nearness.disconnect();
    this.resizing.disconnect();
    this.charts.forEach((chart) => chart.plot?.destroy());
  }

  ask() {
    const [from, to] = this.fixed ?? [];
    const points = Math.round(1.5 * this.stack.clientWidth);
    return this.source.asset({
      asset: this.name,
      from,
      to,
      last: this.last,
      points,
      before: this.before,
    });
  }

  show(data) {
    this.data = data;
    if (data.loading != null || data.earlier !== this.before) this.before = null;
    this.chosen = data.alarms.find((alarm) => alarm.id === this.chosen?.id) ?? null;
    this.axis = data.buckets && timeAxis(data.buckets);
    this.earlier.hidden = data.earlier == null;
    this.earlier.disabled = data.loading != null;
    this.empty.hidden = Boolean(data.buckets) || data.loading != null;
    const hint = data.earlier == null ? "Check its name." : "Try loading earlier history.";
    fill(this.empty, `There are no readings of this asset here. ${hint}`);
    fill(this.standing, badges(data));
    fill(
      this.facts,
      data.span && `${plural(data.rows, "reading")}, ${count(data.anomalies)} anomalous`,
    );
    fill(this.loading, loadingNote(data.loading, "Recomputing from the log"));
    this.draw();
  }

  draw() {
    if (!this.data) return;
    const { buckets, alarms, omitted } = this.data;
    this.panel.show(alarms, omitted, this.chosen);
    this.stretches.forEach((node, at) => {
      node.ariaPressed = !this.fixed && STRETCHES[at][1] === this.last;
    });
    if (!buckets) return;
    this.range = this.fixed ?? this.latestRange();
    const [since, until] = this.range.map(stamp);
    const sameDay = since.slice(0, 10) === until.slice(0, 10);
    const thinned = buckets.thinned ? " · thinned, extremes kept" : "";
    fill(this.shown, `${since} to ${sameDay ? until.slice(11) : until} UTC${thinned}`);
    this.stack.classList.toggle("few", buckets.signals.length < 3);
    this.chartOf(null).show(buckets.score);
    for (const signal of buckets.signals) this.chartOf(signal.name).show(signal);
    this.rank();
  }

  latestRange() {
    const [first, latest] = this.data.span;
    const since = this.last ? Math.max(first, latest - this.last) : first;
    return since < latest ? [since, latest] : [since - 1, latest + 1];
  }

  /** The score's chart has no signal's name. */
  chartOf(signal) {
    if (!this.charts.has(signal)) {
      const chart = new Chart(this, signal ?? "Anomaly score", signal === null);
      this.charts.set(signal, chart);
      this.stack.append(chart.node);
      this.nearness.observe(chart.node);
    }
    return this.charts.get(signal);
  }

  notice(seen) {
    const nearness = new Map(seen.map((entry) => [entry.target, entry.isIntersecting]));
    for (const chart of this.charts.values()) {
      chart.near = nearness.get(chart.node) ?? chart.near;
      chart.draw();
    }
  }

  /** The chosen alarm's signals come first, the most to blame on top. */
  rank() {
    const chosen = this.chosen ?? {};
    const named = chosen.causes ?? chosen.peak_causes ?? chosen.signals ?? [chosen];
    this.charts.forEach((chart, signal) => {
      if (signal === null) return;
      const place = named.findIndex((one) => one.signal === signal);
      const share = named[place]?.share;
      chart.node.style.order = place < 0 ? named.length + 1 : place + 1;
      fill(chart.blame, share >= LEAST_SHARE && `${Math.round(100 * share)}% of the blame`);
    });
  }

  choose(alarm) {
    if (alarm.id === this.chosen?.id) return this.showLast(null);
    if (!this.data.span) return;
    this.chosen = alarm;
    const [first, latest] = this.data.span;
    const until = Math.max(alarm.began, alarm.ended ?? latest);
    const margin = Math.max(until - alarm.began, (40 * (latest - first)) / this.data.rows, 1);
    this.zoom(alarm.began - margin, until + margin);
    if (this.stack.getBoundingClientRect().top < 0) scrollTo({ top: 0 });
  }

  zoom(since, until) {
    const [first, latest] = this.data.span;
    const range = [Math.max(first, since), Math.min(latest, until)];
    if (range[1] - range[0] >= SHORTEST_RANGE) [this.fixed, this.last] = [range, null];
    this.changed();
  }

  /** Moves each end by a part of the range. Panning stops at the data's ends. */
  move(left, right) {
    if (!this.range) return;
    const [since, until] = this.range;
    const [first, latest] = this.data.span;
    const length = until - since;
    const shift = Math.max(first - since, Math.min(latest - until, left * length));
    if (left === right) this.zoom(since + shift, until + shift);
    else this.zoom(since + left * length, until + right * length);
  }

  showLast(length) {
    [this.fixed, this.last, this.chosen] = [null, length, null];
    this.changed();
  }

  loadEarlier() {
    this.before = this.data.earlier;
    this.showLast(null);
  }

  changed() {
    this.draw();
    if (this.source.isLive) this.refresh();
  }

  repaint() {
    this.palette = readPalette();
    this.draw();
  }
}
