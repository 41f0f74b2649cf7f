// Building elements. A string always becomes text, never markup.

/** h("button", { class: "primary", onclick }, "Propose"). Null, undefined and false are left out. */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replace an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

/** Only for what the server rendered with the report's templates, which escape users' text. */
export function rendered(markup) {
  const template = document.createElement("template");
  template.innerHTML = markup;
  return template.content;
}

export function button(label, onclick, attributes) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

export function problemList(problems) {
  const lines = problems.map(({ place, cause }) => h("li", {}, place ? `${place}: ${cause}` : cause));
  return h("ul", { class: "faults", role: "alert" }, lines);
}

export function download(name, blob) {
  const link = h("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function isShown(value) {
  return value !== null && value !== undefined && value !== false;
}
