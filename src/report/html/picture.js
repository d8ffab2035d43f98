// Draws one step of a trace. Users' text only ever goes into the page as text nodes.

/**
 * @typedef {{name: string, role: string | null, doc: string, tint: number, used: boolean}} Row
 * @typedef {{headings: string[], fills: [string, number][], rows: Row[]}} Panel
 * @typedef {{groups: string[] | null, rows: (string[] | null)[]}} PanelChange Null means as in the frame before.
 * @typedef {{groups: string[], rows: string[][]}} PanelCells
 * @typedef {{text: string, rule: string}} Firing
 * @typedef {{first: number, shown: number}} Crop The columns that are in sight.
 *
 * @typedef {object} Line What is known of the panel that is the line, at one step.
 * @property {([number, number] | null)[]} ends Each vehicle's rear and front, in columns.
 * @property {[number, string][]} marks Columns, each with its class.
 * @property {number | null} focus The column to keep in sight.
 * @property {string | null} struck The name of the row that is run into.
 *
 * @typedef {object} Frame
 * @property {string} event
 * @property {string} doc
 * @property {PanelChange[]} panels
 * @property {Line | null} line
 * @property {Firing[]} fired
 * @property {string[]} messages
 * @property {string[]} alarms
 * @property {string[]} changes
 *
 * @typedef {object} Trace
 * @property {Panel[]} panels
 * @property {number | null} line Which panel is the line.
 * @property {Frame[]} frames
 * @property {Record<string, {doc: string, condition: string}>} rules
 * @property {number} opensAt
 * @property {number[] | null} tops Where each step starts in the diagram.
 */

const EMPTY = ".";
/** The rows that are drawn above the track, in this order. */
const ABOVE_THE_TRACK = ["authority", "belief", "position"];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * The stretches of cells in sight that `join` holds together.
 * @param {string[]} cells
 * @param {Crop} crop
 * @param {(a: string, b: string) => boolean} join
 */
function runs(cells, crop, join) {
  /** @type {{start: number, length: number, text: string}[]} */
  const found = [];
  cells.slice(crop.first, crop.first + crop.shown).forEach((text, offset) => {
    const last = found.at(-1);
    if (last && join(last.text, text)) last.length += 1;
    else found.push({ start: crop.first + offset, length: 1, text });
  });
  return found;
}

/**
 * Every frame's cells in full.
 * @param {Trace} trace
 */
export function unfold(trace) {
  /** @type {PanelCells[][]} */
  const pictures = [];
  for (const frame of trace.frames) {
    const before = pictures.at(-1) ?? [];
    pictures.push(
      frame.panels.map((panel, index) => ({
        groups: panel.groups ?? before[index].groups,
        rows: panel.rows.map((cells, row) => cells ?? before[index].rows[row]),
      })),
    );
  }
  return pictures;
}

/**
 * @param {Panel} panel
 * @param {string} value
 */
function fillOf(panel, value) {
  return `fill-${panel.fills.find(([known]) => known === value)?.[1] ?? 0}`;
}

/** @typedef {{panel: Panel, now: PanelCells, before: PanelCells, crop: Crop, line: Line | null}} Shot */

/**
 * @param {Shot} shot
 * @param {number} index
 */
function drawRow({ panel, now, before, crop, line }, index) {
  const { name, role, tint } = panel.rows[index];
  const [cells, ends] = [now.rows[index], line?.ends[index]];
  const moves = ABOVE_THE_TRACK.includes(role ?? "");
  const row = make("tr", `${role ?? "plain"} tint-${tint}`, make("th", "name", name));
  row.title = name;
  for (const { start, length, text } of runs(cells, crop, (a, b) => moves && a === b && a !== EMPTY)) {
    const sign = make("span", "", text);
    const cell = text === EMPTY ? make("td", "") : make("td", "filled", sign);
    cell.colSpan = length;
    cell.classList.toggle("starts-group", start > 0 && now.groups[start] !== now.groups[start - 1]);
    cell.classList.toggle("changed", !moves && text !== before.rows[index][start]);
    cell.classList.toggle("goes-on", (cells[start + length] ?? EMPTY) !== EMPTY);
    cell.classList.toggle("struck", name === line?.struck);
    if (ends) {
      sign.style.marginLeft = `${(100 * Math.max(0, ends[0] - start)) / length}%`;
      sign.style.marginRight = `${(100 * Math.max(0, start + length - ends[1])) / length}%`;
    }
    if (role === "state") cell.classList.add(fillOf(panel, text));
    if (panel.headings.length > 0) cell.title = `${name}, ${panel.headings[start]}: ${text}`;
    row.append(cell);
  }
  return row;
}

/**
 * A box over some columns, out of `count`.
 * @param {string} className
 * @param {number} start
 * @param {number} length
 * @param {number} count
 */
function box(className, start, length, count) {
  const element = make("div", className);
  Object.assign(element.style, { left: `${(100 * start) / count}%`, width: `${(100 * length) / count}%` });
  return element;
}

/** @param {Shot} shot */
export function drawPanel(shot) {
  const { panel, now, crop, line } = shot;
  const table = make("table", line ? "panel line" : "panel");
  const head = table.createTHead();
  if (now.groups.length > 0) {
    const groups = runs(now.groups, crop, (a, b) => a === b).map(({ length, text }) =>
      Object.assign(make("th", "", make("div", "group", make("span", "", text))), { colSpan: length, title: text }),
    );
    head.append(make("tr", "", make("td", "name"), ...groups));
  }
  if (panel.headings.length > 0) {
    const names = panel.headings.slice(crop.first, crop.first + crop.shown);
    const headings = names.map((text) => make("th", "", line ? make("div", "heading", make("span", "", text)) : text));
    head.append(make("tr", "", make("td", "name"), ...headings));
  }
  const height = (/** @type {number} */ index) => {
    const place = ABOVE_THE_TRACK.indexOf(panel.rows[index].role ?? "");
    return place < 0 ? ABOVE_THE_TRACK.length : place;
  };
  const order = [...panel.rows.keys()].filter((index) => panel.rows[index].used).sort((a, b) => height(a) - height(b));
  table.createTBody().append(...order.map((index) => drawRow(shot, index)));
  const inSight = (line?.marks ?? []).filter(([column]) => column >= crop.first && column < crop.first + crop.shown);
  const marks = inSight.map(([column, className]) => box(className, column - crop.first, 1, crop.shown));
  return make("div", "framed", table, make("div", "marks", ...marks));
}

/**
 * The whole line in one strip: its states, its vehicles, the marks, and a frame around what is in sight.
 * @param {Shot} shot
 */
export function drawOverview({ panel, now, crop, line }) {
  const count = panel.headings.length;
  const states = now.rows[panel.rows.findIndex(({ role }) => role === "state")] ?? [];
  const vehicles = (line?.ends ?? []).flatMap((ends, row) =>
    ends ? [box(`vehicle tint-${panel.rows[row].tint}`, ends[0], ends[1] - ends[0], count)] : [],
  );
  return [
    ...states.map((value, column) => box(fillOf(panel, value), column, 1, count)),
    ...vehicles,
    ...(line?.marks ?? []).map(([column, className]) => box(className, column, 1, count)),
    box("in-sight", crop.first, crop.shown, count),
  ];
}

/**
 * What the signs in the rows mean, as the model's doc comments say.
 * @param {Trace} trace
 */
export function drawKey(trace) {
  /** @type {Map<string, string[]>} */
  const names = new Map();
  for (const { name, doc, used } of trace.panels.flatMap((panel) => panel.rows)) {
    if (doc && used) names.set(doc, [...(names.get(doc) ?? []), name]);
  }
  return [...names].map(([doc, rows]) => make("span", "", make("strong", "", rows.join(", ")), ` ${doc}`));
}

/**
 * @param {Trace} trace
 * @param {Frame} frame
 */
export function drawHappenings(trace, frame) {
  const fired = frame.fired.map(({ text, rule }) => {
    const { doc, condition } = trace.rules[rule];
    return make("li", "fired", make("strong", "", text), " ", doc || make("code", "", condition));
  });
  const changes = make("li", "changes quiet", make("code", "", frame.changes.join(", ")));
  return [
    ...frame.alarms.map((line) => make("li", line.startsWith(" ") ? "alarm detail" : "alarm", line)),
    ...frame.messages.map((line) => make("li", "message", line)),
    ...fired,
    ...(frame.changes.length > 0 && (frame !== trace.frames[0] || trace.panels.length === 0) ? [changes] : []),
  ];
}
