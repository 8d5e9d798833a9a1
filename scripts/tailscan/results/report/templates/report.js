"use strict";
const data = JSON.parse(document.getElementById("regions-data").textContent);
const table = document.getElementById("regions-table");
const search = document.getElementById("search");
const PAGE = 25;

// The inverse of _three_digits in report.py.
function probability(packed) {
  const exponent = Math.floor(packed / 1000) + 1;
  const mantissa = (1000 * exponent - packed) / 100;
  return exponent < 4 ? (mantissa / 10 ** exponent).toPrecision(3) : `${mantissa.toFixed(2)}e-${exponent}`;
}

const end = (row) => data.start[row] + data.length[row];
const textColumn = (title, text) => ({ title, text, key: text });
const logColumn = (title, values) => ({
  title, numeric: true, text: (row) => probability(values[row]), key: (row) => -values[row],
});
const columns = [
  textColumn("Region", (row) => data.name[row]),
  { title: "Position", numeric: true, text: (row) => `${data.chrom[row]}:${data.start[row]}-${end(row)}`, key: (row) => row },
  { ...textColumn("Variants", (row) => data.n_variants[row]), numeric: true },
  textColumn("Lead variant", (row) => data.lead_variant[row]),
  ...data.methods.flatMap(([name, p, q]) => [logColumn(`p ${name}`, p), logColumn(`q ${name}`, q)]),
  textColumn("Flags", (row) => data.flags[row] || ""),
];
let sorted = columns.find((column) => column.title === `p ${data.main}`);
let direction = 1;
let page = 0;
let rows = [];

function matcher(query) {
  const place = query.replaceAll(",", "").match(/^(?:chr)?(\w+):(\d+)(?:-(\d+))?$/);
  return (row) =>
    data.gene_id[row].toLowerCase() === query ||
    `${data.name[row]}\t${data.lead_variant[row]}\t${data.flags[row] || ""}`.toLowerCase().includes(query) ||
    (place && data.chrom[row].toLowerCase() === place[1] &&
      data.start[row] <= Number(place[3] || place[2]) && end(row) >= Number(place[2]));
}

function select() {
  rows = [...data.name.keys()].filter(matcher(search.value.trim().toLowerCase()));
  rows.sort((a, b) => direction * ((sorted.key(a) > sorted.key(b)) - (sorted.key(a) < sorted.key(b))));
  show(0);
}

function show(wanted) {
  page = Math.max(0, Math.min(wanted, Math.ceil(rows.length / PAGE) - 1));
  const visible = rows.slice(page * PAGE, (page + 1) * PAGE);
  table.tBodies[0].replaceChildren();
  for (const row of visible) {
    const line = table.tBodies[0].insertRow();
    for (const column of columns) {
      const cell = line.insertCell();
      cell.textContent = column.text(row);
      if (column.numeric) cell.className = "number";
    }
  }
  for (const column of columns) {
    const order = direction > 0 ? "ascending" : "descending";
    column.header.setAttribute("aria-sort", column === sorted ? order : "none");
  }
  document.getElementById("position").textContent = rows.length
    ? `${page * PAGE + 1} to ${page * PAGE + visible.length} of ${rows.length.toLocaleString("en")}`
    : "No region matches";
}

for (const column of columns) {
  column.header = table.tHead.rows[0].appendChild(document.createElement("th"));
  const button = column.header.appendChild(document.createElement("button"));
  button.textContent = column.title.replaceAll("_", " ");
  button.addEventListener("click", () => {
    direction = column === sorted ? -direction : 1;
    sorted = column;
    select();
  });
}
search.addEventListener("input", select);
document.getElementById("previous").addEventListener("click", () => show(page - 1));
document.getElementById("next").addEventListener("click", () => show(page + 1));
select();
