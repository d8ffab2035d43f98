// Put at the end of a report by browser.rs, which defines KEYS.

const all = (selector) => [...document.querySelectorAll(`#trace-1 ${selector}`)];
const box = (selector) => all(selector)[0]?.getBoundingClientRect();

/** Whether a word of a message's label is broken, or lies across a lifeline. */
function isMisplaced(label) {
  const lifelines = all(".lifelines span")
    .map((name) => name.getBoundingClientRect())
    .map(({ left, width }) => left + width / 2);
  return [...label.textContent.matchAll(/\S+/g)].some((word) => {
    const range = new Range();
    range.setStart(label.firstChild, word.index);
    range.setEnd(label.firstChild, word.index + word[0].length);
    const [first, ...rest] = range.getClientRects();
    return rest.length > 0 || lifelines.some((x) => first.left < x && x < first.right);
  });
}

function look() {
  const cells = (row) => [...row.querySelectorAll("td")].map((cell) => (cell.textContent || ".").repeat(cell.colSpan));
  const rows = [...document.querySelectorAll("#trace-1 .panel tbody tr")];
  return {
    title: document.title,
    now: document.querySelector("#trace-1 .now").textContent,
    rows: Object.fromEntries(rows.map((row) => [row.cells[0].textContent, cells(row).join("")])),
    fired: [...document.querySelectorAll("#trace-1 .fired")].map((item) => item.textContent),
    bands: document.querySelectorAll("#trace-1 .distance .position").length,
    overflows: [...document.querySelectorAll("html, .picture")].some((box) => box.scrollWidth > box.clientWidth),
    failingStepEnds: box(".picture").bottom + scrollY,
    collision: document.querySelector("#trace-1 .struck.filled")?.title,
    vehicles: all(".panel .position span").map((sign) => [
      sign.getBoundingClientRect().left,
      sign.getBoundingClientRect().right,
    ]),
    headings: all(".panel .heading").map((heading) => heading.textContent),
    diagramOffset: box(".distance")?.top - box(".times")?.top,
    labels: all(".words").length,
    misplacedLabels: all(".words").filter(isMisplaced).length,
    foreign: document.querySelectorAll("b, i, u, img, [onload], [onerror]").length,
  };
}

const seen = [look()];
document.querySelector("#trace-1").scrollIntoView();
for (const key of KEYS) {
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  seen.push(look());
}
// As bytes, so that nothing in it needs escaping on its way through the printed page.
document.body.dataset.seen = new TextEncoder().encode(JSON.stringify(seen)).join(",");
