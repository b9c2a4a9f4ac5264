// Sorts and searches each table.list. It only moves rows and writes textContent, so users' text stays text.
document.documentElement.classList.add("scripted");
addEventListener("DOMContentLoaded", () => document.querySelectorAll("table.list").forEach(enliven));

function enliven(table) {
  const FIRST_SCREEN = 25; // As in the style sheet.
  const [search, count, more] = table.closest("section").querySelector(".tools").children;
  const collator = new Intl.Collator("en", { numeric: true });
  const LEVELS = ["mandatory control", "authorized control", "regulatory action", "company action", "none"];
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const body = table.tBodies[0];
  const rows = [...body.rows].map((row) => ({
    row,
    text: " " + plain([...row.cells].filter((cell) => !cell.dataset.v).map((cell) => cell.textContent).join(" ")),
  }));

  function show() {
    // Two letters must start a word, or NY would find every "Company".
    const words = plain(search.value).split(/\s+/).map((word) => word.replace(/^[a-z]{2}$/, " $&"));
    const found = rows.filter(({ text }) => words.every((word) => text.includes(word)));
    body.replaceChildren();
    for (const { row } of found) body.append(row);
    tell(found.length);
  }

  function tell(found) {
    const total = rows.length.toLocaleString("en");
    count.textContent = search.value.trim() ? `${found.toLocaleString("en")} of ${total} match "${search.value}"` : `${total} in all`;
    more.hidden = found <= FIRST_SCREEN;
    more.textContent = table.classList.contains("all") ? `Show the first ${FIRST_SCREEN}` : "Show all";
  }

  function sortBy(heading) {
    const numeric = heading.classList.contains("number");
    const was = heading.getAttribute("aria-sort");
    const down = was ? was === "ascending" : numeric;
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", down ? "descending" : "ascending");
    for (const entry of rows) {
      const cell = entry.row.cells[heading.cellIndex];
      const value = numeric ? cell.dataset.v : cell.textContent;
      entry.key = !value || value === "n/a" ? null : numeric ? Number(value) : value;
    }
    const bySeverity = (a, b) => LEVELS.indexOf(a) - LEVELS.indexOf(b);
    const compare = numeric ? (a, b) => a - b : heading.textContent === "Action level" ? bySeverity : collator.compare;
    // Unknown figures go last either way.
    rows.sort(({ key: a }, { key: b }) => (a === null || b === null ? (a === null) - (b === null) : compare(a, b) * (down ? -1 : 1)));
    show();
  }

  for (const heading of table.tHead.querySelectorAll("th")) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    button.addEventListener("click", () => sortBy(heading));
    heading.append(button);
  }
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    table.classList.toggle("all");
    tell(body.rows.length);
  });
  tell(rows.length);
}
