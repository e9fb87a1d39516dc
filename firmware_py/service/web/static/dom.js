// Changing the page. Strings only ever become text nodes or attribute values.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Rewriting the same text would clear a selection, and make a screen reader repeat it.
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Children that have not changed stay, and so keep the keyboard's focus.
export function setChildren(id, wanted) {
  const parent = byId(id);
  const present = [...parent.children];
  const focused = parent.contains(document.activeElement) && document.activeElement.href;
  const children = wanted.map((child) => present.find((old) => old.isEqualNode(child)) ?? child);
  if (children.length === present.length && children.every((child, n) => child === present[n])) {
    return;
  }
  parent.replaceChildren(...children);
  children.find((child) => child.href === focused)?.focus({ preventScroll: true });
}
