// Builds elements. A string always becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

/** `spec` is a tag with classes, like "p.faint". A plain object among the parts sets attributes. */
export const html = (spec, ...parts) => build("http://www.w3.org/1999/xhtml", spec, parts);
export const svg = (spec, ...parts) => build("http://www.w3.org/2000/svg", spec, parts);

function build(namespace, spec, parts) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElementNS(namespace, tag);
  element.classList.add(...classes.filter(Boolean));
  for (const part of present(parts)) {
    if (part.constructor !== Object) element.append(part);
    else {
      for (const [name, value] of Object.entries(part)) {
        if (typeof value === "function") element.addEventListener(name, value);
        else element.setAttribute(name, value);
      }
    }
  }
  return element;
}

const present = (parts) => parts.flat(Infinity).filter((part) => part != null && part !== false);

/** Replaces an element's children. The keyboard's focus stays on the one with the same key. */
export function fill(element, ...parts) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(...present(parts));
  if (!key) return;
  const again = [...element.querySelectorAll("[data-key]")].find(
    (each) => each.dataset.key === key,
  );
  again?.focus({ preventScroll: true });
}

export function meter(share) {
  const level = html("i");
  level.style.width = `${100 * Math.min(share || 0, 1)}%`;
  return html("span.meter", level);
}

export function table(titles, rows) {
  const line = (tag, cells) =>
    html(
      "tr",
      cells.map((cell) => html(tag, cell)),
    );
  return html(
    "table",
    titles && line("th", titles),
    rows.map((cells) => line("td", cells)),
  );
}

export const facts = (...pairs) =>
  html(
    "dl",
    pairs.filter(Boolean).map(([term, value]) => [html("dt", term), html("dd", value)]),
  );

export const note = (...parts) => html("p.faint", parts);
export const problem = (error) => html("p.problem", error.message ?? error);

export function press(buttons, isPressed) {
  for (const button of buttons) button.setAttribute("aria-pressed", isPressed(button));
}
