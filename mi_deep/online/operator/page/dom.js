// Whatever came from a stream or a config goes in through textContent, never as markup.
export const $ = (id) => document.getElementById(id);
export const send = (action) => fetch(action, { method: "POST" }).catch(() => {});
export const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function write(texts) {
  for (const [id, text] of Object.entries(texts)) {
    if ($(id).textContent !== String(text)) $(id).textContent = text;
  }
}

const listed = new Map();

// Fills a container anew only if its items have changed, so that focus and scrolling stay.
export function list(id, items, make) {
  const key = JSON.stringify(items);
  if (listed.get(id) !== key) $(id).replaceChildren(...items.map(make).flat());
  listed.set(id, key);
}

export function drawBars(id, classes, values) {
  list(id, classes, (name) => {
    const track = element("div", "", "track");
    track.append(element("div", ""));
    return [element("span", name.replaceAll("_", " ")), track, element("span", "")];
  });
  const highest = Math.max(...Object.values(values ?? {}));
  classes.forEach((name, index) => {
    const track = $(id).children[3 * index + 1];
    const value = values?.[name];
    for (const part of [track, track.nextSibling]) part.classList.toggle("leading", value === highest);
    track.firstChild.style.width = percent(value ?? 0);
    track.nextSibling.textContent = value === undefined ? "–" : percent(value);
  });
}
