"use strict";
const byId = (id) => document.getElementById(id);
const rows = Array.from(byId("change-rows").querySelectorAll("details"));
const texts = rows.map((row) => row.textContent.toLowerCase());
const all = byId("count").textContent;

byId("search").addEventListener("input", (event) => {
  const asked = event.target.value.trim();
  const words = asked.toLowerCase().split(/\s+/);
  rows.forEach((row, place) => {
    row.hidden = !words.every((word) => texts[place].includes(word));
  });
  const shown = rows.filter((row) => !row.hidden).length.toLocaleString("en-GB");
  byId("count").textContent = asked ? `${shown} of ${all}, searching for “${asked}”` : all;
});
for (const [id, open] of [["open-all", true], ["close-all", false]]) {
  byId(id).addEventListener("click", () => rows.forEach((row) => (row.open = open && !row.hidden)));
}
byId("tools").hidden = false;
