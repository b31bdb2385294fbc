// Building elements. Text only ever enters the page as text nodes, so a seat's name cannot become markup.

const find = (selector, within = document) => within.querySelector(selector);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Leaves equal nodes alone, so that a screen reader does not announce them again.
function setChildren(parent, children) {
  const same = children.length === parent.children.length && children.every((c, n) => c.isEqualNode(parent.children[n]));
  if (!same) parent.replaceChildren(...children);
}
