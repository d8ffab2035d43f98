// Put at the end of a report by browser.rs, which defines KEYS.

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
