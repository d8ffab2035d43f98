// The trace players. Users' text only ever goes into the page as text nodes.

/**
 * @typedef {{name: string, role: string | null, doc: string}} Row
 * @typedef {{headings: string[], fills: [string, number][], rows: Row[]}} Panel
 * @typedef {{groups: string[] | null, rows: (string[] | null)[]}} PanelChange Null means as in the frame before.
 * @typedef {{groups: string[], rows: string[][]}} PanelCells
 * @typedef {{text: string, rule: string}} Firing
 * @typedef {{event: string, doc: string, panels: PanelChange[], fired: Firing[], messages: string[], alarms: string[], changes: string[]}} Frame
 * @typedef {{panels: Panel[], frames: Frame[], rules: Record<string, {doc: string, condition: string}>}} Trace
 */

const EMPTY = ".";
const MOST_ROOMY_COLUMNS = 20;
const CHARACTERS_ACROSS = 120;
const LEAST_COLUMN_PIXELS = 11;
const MILLISECONDS_A_STEP = 700;
/** The rows that are drawn above the track, in this order. */
const ABOVE_THE_TRACK = ["authority", "belief", "position"];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @template {Element} Kind
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => Kind} kind
 */
function find(parent, selector, kind) {
  const element = parent.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * The stretches of cells that `join` holds together.
 * @param {string[]} cells
 * @param {(a: string, b: string) => boolean} join
 */
function runs(cells, join) {
  /** @type {{start: number, length: number, text: string}[]} */
  const found = [];
  cells.forEach((text, start) => {
    const last = found.at(-1);
    if (last && join(last.text, text)) last.length += 1;
    else found.push({ start, length: 1, text });
  });
  return found;
}

/**
 * Every frame's cells in full.
 * @param {Trace} trace
 */
function unfold(trace) {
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
 * @param {number} index
 * @param {PanelCells} now
 * @param {PanelCells} before
 */
function drawRow(panel, index, now, before) {
  const { name, role } = panel.rows[index];
  const moves = ABOVE_THE_TRACK.includes(role ?? "");
  const line = make("tr", role ?? "plain", make("th", "name", name));
  line.title = name;
  for (const { start, length, text } of runs(now.rows[index], (a, b) => moves && a === b && a !== EMPTY)) {
    const cell = text === EMPTY ? make("td", "") : make("td", "filled", make("span", "", text));
    cell.colSpan = length;
    cell.classList.toggle("starts-group", start > 0 && now.groups[start] !== now.groups[start - 1]);
    cell.classList.toggle("changed", !moves && text !== before.rows[index][start]);
    if (role === "state") cell.classList.add(`fill-${panel.fills.find(([value]) => value === text)?.[1] ?? 0}`);
    if (panel.headings.length > 0) cell.title = `${name}, ${panel.headings[start]}: ${text}`;
    line.append(cell);
  }
  return line;
}

/**
 * @param {Panel} panel
 * @param {PanelCells} now
 * @param {PanelCells} before
 */
function drawPanel(panel, now, before) {
  const columns = panel.headings.length;
  const table = make("table", "panel");
  table.classList.toggle("single", columns === 0);
  table.classList.toggle("dense", columns > MOST_ROOMY_COLUMNS);
  table.style.minWidth = `${100 + columns * LEAST_COLUMN_PIXELS}px`;
  const head = table.createTHead();
  if (now.groups.length > 0) {
    const groups = runs(now.groups, (a, b) => a === b).map(({ length, text }) => {
      // A name that is cut off would read as another name.
      const fits = text.length <= (CHARACTERS_ACROSS * length) / columns;
      return Object.assign(make("th", "group", fits ? text : ""), { colSpan: length, title: text });
    });
    head.append(make("tr", "", make("td", "name"), ...groups));
  }
  if (columns > 0) {
    const headings = panel.headings.map((text) => make("th", "heading", make("span", "", text)));
    head.append(make("tr", "", make("td", "name"), ...headings));
  }
  const height = (/** @type {number} */ index) => {
    const place = ABOVE_THE_TRACK.indexOf(panel.rows[index].role ?? "");
    return place < 0 ? ABOVE_THE_TRACK.length : place;
  };
  const order = [...panel.rows.keys()].sort((a, b) => height(a) - height(b));
  table.createTBody().append(...order.map((index) => drawRow(panel, index, now, before)));
  return table;
}

/**
 * What the signs in the rows mean, as the model's doc comments say.
 * @param {Trace} trace
 */
function drawKey(trace) {
  /** @type {Map<string, string[]>} */
  const names = new Map();
  for (const { name, doc } of trace.panels.flatMap((panel) => panel.rows)) {
    if (doc) names.set(doc, [...(names.get(doc) ?? []), name]);
  }
  const entries = [...names].flatMap(([doc, rows]) => [make("strong", "", rows.join(", ")), ` ${doc} `]);
  return make("p", "key quiet", ...entries);
}

/**
 * @param {Trace} trace
 * @param {Frame} frame
 */
function drawHappenings(trace, frame) {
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

class Player {
  /** @param {HTMLDetailsElement} section */
  constructor(section) {
    /** @type {Trace} */
    this.trace = JSON.parse(find(section, "script", HTMLScriptElement).text);
    this.pictures = unfold(this.trace);
    this.element = find(section, ".player", HTMLElement);
    this.slider = find(section, "input", HTMLInputElement);
    this.list = find(section, ".scrolling", HTMLElement);
    this.rows = [...find(section, ".steps tbody", HTMLTableSectionElement).rows];
    /** @type {SVGSVGElement | null} */
    this.diagram = section.querySelector("svg.distance");
    this.last = this.trace.frames.length - 1;
    this.step = 0;
    this.timer = 0;

    for (const button of this.element.querySelectorAll("button")) {
      button.addEventListener("click", () => this.press(button.dataset.key ?? ""));
    }
    this.slider.addEventListener("input", () => this.show(this.slider.valueAsNumber));
    for (const [step, row] of this.rows.entries()) row.addEventListener("click", () => this.show(step));
    this.diagram?.addEventListener("click", (event) => this.showAt(event));
    this.element.hidden = false;
    this.show(0);
  }

  /** @param {MouseEvent} event A click on the diagram. */
  showAt(event) {
    if (!this.diagram) return;
    const { y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.diagram.getScreenCTM()?.inverse());
    this.show(Math.floor((y - Number(this.diagram.dataset.top)) / Number(this.diagram.dataset.stepHeight)));
  }

  /** @param {number} wanted */
  show(wanted) {
    const step = Math.max(0, Math.min(this.last, wanted));
    const frame = this.trace.frames[step];
    const [now, before] = [this.pictures[step], this.pictures[Math.max(0, step - 1)]];
    this.rows[this.step].classList.remove("current");
    this.rows[step].classList.add("current");
    this.step = step;
    this.slider.valueAsNumber = step;
    find(this.element, ".now", HTMLElement).replaceChildren(
      `Step ${step} of ${this.last}: `,
      make("code", "", frame.event),
      " ",
      make("span", "quiet", frame.doc),
    );
    const panels = this.trace.panels.map((panel, index) => drawPanel(panel, now[index], before[index]));
    find(this.element, ".picture", HTMLElement).replaceChildren(...panels, drawKey(this.trace));
    find(this.element, ".happenings", HTMLElement).replaceChildren(...drawHappenings(this.trace, frame));
    if (this.diagram) {
      const { top, stepHeight } = this.diagram.dataset;
      find(this.diagram, ".marker", SVGElement).setAttribute("y", String(Number(top) + step * Number(stepHeight)));
    }
    const offset = this.rows[step].offsetTop - this.list.scrollTop;
    if (offset < 30 || offset + this.rows[step].offsetHeight > this.list.clientHeight) {
      this.list.scrollTop += offset - this.list.clientHeight / 2;
    }
  }

  /** @param {boolean} on */
  play(on) {
    clearInterval(this.timer);
    if (on && this.step === this.last) this.show(0);
    const advance = () => {
      this.show(this.step + 1);
      if (this.step === this.last) this.play(false);
    };
    this.timer = on ? setInterval(advance, MILLISECONDS_A_STEP) : 0;
    find(this.element, ".play", HTMLElement).textContent = on ? "Pause" : "Play";
  }

  /**
   * @param {string} key
   * @returns {boolean} Whether the key means something.
   */
  press(key) {
    if (key.toLowerCase() === "p") {
      this.play(this.timer === 0);
      return true;
    }
    const eventful = this.trace.frames.findIndex(
      (frame, step) => step > this.step && frame.fired.length + frame.alarms.length > 0,
    );
    const target = new Map([
      ["arrowleft", this.step - 1],
      ["arrowright", this.step + 1],
      ["home", 0],
      ["end", this.last],
      ["n", eventful < 0 ? this.last : eventful],
    ]).get(key.toLowerCase());
    if (target === undefined) return false;
    this.play(false);
    this.show(target);
    return true;
  }
}

const sections = [...document.querySelectorAll("details")];
/** @type {Map<HTMLDetailsElement, Player>} */
const players = new Map();

/**
 * A player is made when its trace is first opened.
 * @param {HTMLDetailsElement} section
 */
function playerOf(section) {
  const player = players.get(section) ?? new Player(section);
  players.set(section, player);
  return player;
}

/** @param {HTMLDetailsElement} section */
function visibleHeight(section) {
  const { top, bottom } = section.getBoundingClientRect();
  return Math.min(bottom, innerHeight) - Math.max(top, 0);
}

function followLink() {
  const section = sections.find(({ id }) => `#${id}` === location.hash);
  if (!section) return;
  section.open = true;
  playerOf(section).element.focus({ preventScroll: true });
  section.scrollIntoView();
}

// Keys go to the trace that has the focus, or else to the one most in view.
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.altKey || event.metaKey) return;
  const open = sections.filter((section) => section.open).sort((a, b) => visibleHeight(b) - visibleHeight(a));
  const focused = open.find((section) => section.contains(document.activeElement) && visibleHeight(section) > 0);
  const section = focused ?? open[0];
  // Away from all traces, Home and End still scroll the page.
  if (!section || (visibleHeight(section) <= 0 && !event.key.startsWith("Arrow"))) return;
  if (playerOf(section).press(event.key)) event.preventDefault();
});

// On paper, a player that was never moved shows how its trace ends.
addEventListener("beforeprint", () => {
  const unmoved = [...players.values()].filter((player) => player.step === 0);
  for (const player of unmoved) player.show(player.last);
  const restore = () => {
    for (const player of unmoved) player.show(0);
  };
  addEventListener("afterprint", restore, { once: true });
});

for (const section of sections) {
  if (section.open) playerOf(section);
  section.addEventListener("toggle", () => (section.open ? playerOf(section) : players.get(section)?.play(false)));
}
for (const button of document.querySelectorAll("#open-all, #close-all")) {
  button.parentElement?.removeAttribute("hidden");
  button.addEventListener("click", () => {
    for (const section of sections) section.open = button.id === "open-all";
  });
}
// A click on the link that the address already names changes no hash.
for (const link of document.querySelectorAll("a")) link.addEventListener("click", () => setTimeout(followLink));
addEventListener("hashchange", followLink);
followLink();
