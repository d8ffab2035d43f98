// The trace players: their keys, their zoom, and the links to them.

import { drawHappenings, drawKey, drawOverview, drawPanel, make, unfold } from "./picture.js";

/** @import { Trace } from "./picture.js" */

const MILLISECONDS_A_STEP = 700;
const FEWEST_COLUMNS = 3;
/** A line opens with columns no narrower than this, and wider ones where a hazard is to be read. */
const COLUMN_PIXELS = { least: 12, atHazard: 58 };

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

class Player {
  /** @param {HTMLDetailsElement} section */
  constructor(section) {
    /** @type {Trace} */
    this.trace = JSON.parse(find(section, "script", HTMLScriptElement).text);
    this.pictures = unfold(this.trace);
    this.section = section;
    this.element = find(section, ".player", HTMLElement);
    this.slider = find(section, "input", HTMLInputElement);
    this.list = find(section, ".scrolling", HTMLElement);
    this.rows = [...find(section, ".steps tbody", HTMLTableSectionElement).rows];
    /** @type {SVGSVGElement | null} */
    this.diagram = section.querySelector("svg.distance");
    this.last = this.trace.frames.length - 1;
    this.step = this.trace.opensAt;
    this.timer = 0;
    const setting = (/** @type {string} */ name) => Number(section.style.getPropertyValue(name));
    this.columns = setting("--columns");
    this.crop = { first: setting("--first"), shown: setting("--shown") };

    for (const button of this.element.querySelectorAll("button")) {
      button.addEventListener("click", () => this.press(button.dataset.key ?? ""));
    }
    this.slider.addEventListener("input", () => this.show(this.slider.valueAsNumber));
    for (const item of section.querySelectorAll("[data-step]")) {
      item.addEventListener("click", () => this.show(Number(item.getAttribute("data-step"))));
    }
    this.diagram?.addEventListener("click", (event) => this.showAt(event));
    const overview = find(section, ".overview", HTMLElement);
    overview.addEventListener("click", (event) => {
      const { left, width } = overview.getBoundingClientRect();
      this.look((this.columns * (event.clientX - left)) / width, this.crop.shown);
    });
    find(section, ".key", HTMLElement).replaceChildren(...drawKey(this.trace));
    this.element.hidden = false;

    const hasHazard = this.trace.frames[this.step].line?.marks.length;
    const fitting = Math.floor(this.element.clientWidth / (hasHazard ? COLUMN_PIXELS.atHazard : COLUMN_PIXELS.least));
    if (this.crop.shown > fitting) this.look(this.focus(), fitting);
    this.show(this.step);
  }

  /** The middle of the column in which something happens, or else of those in sight. */
  focus() {
    const column = this.trace.frames[this.step].line?.focus ?? null;
    return column === null ? this.crop.first + this.crop.shown / 2 : column + 0.5;
  }

  /**
   * Crops the line, in the picture and in the diagram alike.
   * @param {number} middle
   * @param {number} count
   */
  look(middle, count) {
    const shown = Math.min(this.columns, Math.max(FEWEST_COLUMNS, Math.round(count)));
    this.crop = { first: Math.max(0, Math.min(this.columns - shown, Math.round(middle - shown / 2))), shown };
    this.section.style.setProperty("--first", String(this.crop.first));
    this.section.style.setProperty("--shown", String(shown));
    this.draw();
  }

  /** @param {MouseEvent} event A click on the diagram. */
  showAt(event) {
    const y = event.clientY - (this.diagram?.getBoundingClientRect().top ?? 0);
    this.show((this.trace.tops ?? []).filter((top) => top <= y).length - 1);
  }

  draw() {
    const { trace, step, crop } = this;
    const shots = trace.panels.map((panel, index) => ({
      panel,
      now: this.pictures[step][index],
      before: this.pictures[Math.max(0, step - 1)][index],
      crop: index === trace.line ? crop : { first: 0, shown: Math.max(1, panel.headings.length) },
      line: index === trace.line ? trace.frames[step].line : null,
    }));
    find(this.element, ".picture", HTMLElement).replaceChildren(...shots.map(drawPanel));
    const survey = find(this.element, ".survey", HTMLElement);
    survey.hidden &&= crop.shown === this.columns && this.columns < 12;
    if (trace.line === null || survey.hidden) return;
    const { headings } = trace.panels[trace.line];
    find(survey, ".overview", HTMLElement).replaceChildren(...drawOverview(shots[trace.line]));
    find(survey, ".extent", HTMLElement).textContent =
      `${headings[crop.first]} to ${headings[crop.first + crop.shown - 1]}: ${crop.shown} of ${this.columns}`;
  }

  /** @param {number} wanted */
  show(wanted) {
    const step = Math.max(0, Math.min(this.last, wanted));
    const frame = this.trace.frames[step];
    this.step = step;
    this.slider.valueAsNumber = step;
    find(this.element, ".now", HTMLElement).replaceChildren(
      `Step ${step} of ${this.last}: `,
      make("code", "", frame.event),
      " ",
      make("span", "quiet", frame.doc),
    );
    const focus = this.focus();
    if (focus < this.crop.first || focus > this.crop.first + this.crop.shown) this.look(focus, this.crop.shown);
    else this.draw();
    find(this.element, ".happenings", HTMLElement).replaceChildren(...drawHappenings(this.trace, frame));
    if (this.diagram && this.trace.tops) {
      const marker = find(this.diagram, ".marker", SVGElement);
      marker.setAttribute("y", String(this.trace.tops[step]));
      marker.setAttribute("height", String(this.trace.tops[step + 1] - this.trace.tops[step]));
    }
    // A row of the list stands for all steps up to its own.
    const row = this.rows.find(({ dataset }) => Number(dataset.step) >= step) ?? this.rows[0];
    for (const item of this.section.querySelectorAll(".current")) item.classList.remove("current");
    for (const item of [row, this.section.querySelector(`.chain [data-step="${step}"]`)])
      item?.classList.add("current");
    const offset = row.offsetTop - this.list.scrollTop;
    if (offset < 30 || offset + row.offsetHeight > this.list.clientHeight) {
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
    const factor = new Map([
      ["+", 1 / 1.5],
      ["-", 1.5],
      ["0", this.columns],
    ]).get(key);
    if (factor !== undefined) {
      const { first, shown } = this.crop;
      const focus = this.focus();
      this.look(focus >= first && focus <= first + shown ? focus : first + shown / 2, shown * factor);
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

const sections = [...document.querySelectorAll("details")].filter(({ classList }) => classList.contains("trace"));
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

// On paper, a player that stands at the empty start shows how its trace ends.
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
