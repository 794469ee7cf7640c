// Helps to build the page. Names come from outside, so they are only ever set as text.

const byId = (id) => document.getElementById(id);

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function setClass(target, className) {
  if (target.className !== className) target.className = className;
}

// Fills a list with entries that each have a level and a text, unless it has them already.
function setList(list, entries) {
  const key = JSON.stringify(entries);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren(...entries.map((entry) => element("li", entry.level, entry.text)));
}

function duration(seconds) {
  if (seconds === null || seconds === undefined) return "–";
  if (seconds < 600) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${(seconds / 3600).toFixed(1)} h`;
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function showVerdict({ level, title, detail }) {
  setClass(byId("verdict"), level);
  setText(byId("verdict-sign"), { ok: "✓", warning: "!", error: "✕" }[level] ?? "…");
  setText(byId("verdict-title"), title);
  setText(byId("verdict-detail"), detail);
  if (document.title !== title) document.title = title;
}
