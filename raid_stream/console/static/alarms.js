// The list of an asset's alarms, change points and gaps, each with what explains it.

const ALARM_FILTERS = {
  "": "All kinds",
  system_anomaly: "System anomalies",
  limit_breach: "Limit breaches",
  change_point: "Change points",
  sampling_anomaly: "Gaps and silences",
};
const CAUSES_FOLDED = 3;
/** A smaller share would show as 0%. */
const LEAST_SHARE = 0.005;

class AlarmPanel {
  constructor(choose) {
    this.choose = choose;
    this.cards = new Map();
    this.heading = element("h2");
    this.list = element("ol.alarms");
    this.note = element("p.note");
    const options = Object.entries(ALARM_FILTERS).map(([value, label]) => new Option(label, value));
    this.filter = element("select", { ariaLabel: "Kind", onchange: () => this.draw() }, options);
    const top = element("div.panel-top", {}, this.heading, this.filter);
    this.node = element("aside.card", {}, top, this.list, this.note);
  }

  show(alarms, omitted, chosen) {
    Object.assign(this, { alarms, omitted, chosen });
    this.draw();
  }

  draw() {
    const kind = this.filter.value;
    const shown = this.alarms.filter((alarm) => !kind || alarm.type === kind);
    const urgency = ({ open, type }) => (open ? (type === "limit_breach" ? 1 : 2) : 0);
    shown.sort((a, b) => urgency(b) - urgency(a));
    this.cards = new Map(shown.map((alarm) => [alarm.id, this.cardOf(alarm)]));
    const nodes = [...this.cards.values()].map((card) => card.node);
    const present = this.list.children;
    if (nodes.length !== present.length || nodes.some((node, at) => node !== present[at])) {
      fill(this.list, nodes);
    }
    fill(this.heading, "Alarms ", element("span.faint", {}, count(shown.length)));
    const omitted = this.omitted ? `${count(this.omitted)} older, minor ones are not listed.` : "";
    fill(this.note, shown.length ? omitted : "None in this stretch.");
  }

  cardOf(alarm) {
    const card = this.cards.get(alarm.id) ?? this.newCard();
    card.update([alarm, alarm.id === this.chosen?.id]);
    return card;
  }

  newCard() {
    const node = element("li", { tabIndex: 0 });
    node.onkeydown = (event) => event.key === "Enter" && node.click();
    const update = whenChanged(([alarm, isChosen]) => {
      node.className = alarm.type;
      node.ariaCurrent = isChosen;
      node.onclick = () => this.choose(alarm);
      fill(node, alarmSummary(alarm), alarmDetail(alarm, isChosen), alarmEnding(alarm));
    });
    return { node, update };
  }
}

function alarmSummary(alarm) {
  const length = alarm.ended - alarm.began;
  const lasted = alarm.type !== "change_point" && length > 0 ? duration(length) : "";
  return [
    element(
      "div.alarm-top",
      {},
      element("b", {}, alarmName(alarm)),
      alarm.open ? element("span.badge.alarm", {}, "Open") : element("span.faint", {}, lasted),
    ),
    element("time", {}, stamp(alarm.began)),
  ];
}

function alarmDetail(alarm, isChosen) {
  const most = isChosen ? Infinity : CAUSES_FOLDED;
  const [raised, peak] = [alarm.causes, alarm.peak_causes];
  if (alarm.kind === "score" && (raised || peak)) {
    return [
      raised && causeTable("Cause", raised, most),
      peak && (isChosen || !raised) && causeTable("At its peak", peak, most),
    ].flat();
  }
  if (alarm.signals) {
    const rows = alarm.signals.map((moved) => [moved.signal, ...pair(moved.old, moved.new)]);
    const confirmed = `Confirmed ${duration(alarm.ended - alarm.began)} later, at the yellow line.`;
    return [element("p", {}, confirmed), ...smallTable(["Signal", "Was", "Now"], rows, most)];
  }
  if (alarm.expected != null) {
    return element("p", {}, `A reading was expected every ${duration(alarm.expected)}.`);
  }
  return alarm.signal == null
    ? null
    : element("p", {}, element("b", {}, alarm.signal), breachWords(alarm));
}

function causeTable(heading, causes, most) {
  const blamed = causes.filter(({ share }, place) => share >= LEAST_SHARE || place === 0);
  const rows = blamed.map(({ signal, value, expected, share }) => [
    signal,
    ...pair(value, expected),
    [meter(share, "alarm"), `${Math.round(100 * share)}%`],
  ]);
  return smallTable([heading, "Value", "Expected", "Share"], rows, most);
}

function breachWords({ kind, value, low, high, peak, causes }) {
  if (kind === "frozen") return ` stayed at ${figure(causes?.[0].value ?? peak)}.`;
  const worst = peak == null || peak === value ? "" : ` Peak\u00a0${figure(peak)}.`;
  if (value == null) return `. It was raised before the readings shown.${worst}`;
  const isHigh = high != null && value > high;
  const [found, limit] = pair(value, isHigh ? high : low);
  return ` was ${found}, ${isHigh ? "above" : "below"} ${limit}.${worst}`;
}

function alarmEnding({ reason, command }) {
  if (!reason || reason === "recovered") return null;
  const who = command?.by ? ` by ${command.by}` : "";
  const why = command?.reason ? ` (${command.reason})` : "";
  return element("p.faint", {}, `Cleared: ${reason.replace("_", " ")}${who}${why}`);
}

/** Two figures with enough digits to tell them apart. */
function pair(one, other) {
  const step = one == null || other == null ? 0 : 10 * (one - other);
  return [figure(one, step), figure(other, step)];
}

function smallTable(headings, rows, most) {
  const line = ([name, ...cells]) =>
    element(
      "tr",
      {},
      element("td", { title: name }, name),
      cells.map((cell) => element("td", {}, cell)),
    );
  return [
    rows.length > 0 &&
      element(
        "table.causes",
        {},
        element(
          "thead",
          {},
          element(
            "tr",
            {},
            headings.map((text) => element("th", {}, text)),
          ),
        ),
        element("tbody", {}, rows.slice(0, most).map(line)),
      ),
    rows.length > most && element("p.faint", {}, `and ${rows.length - most} more`),
  ];
}
