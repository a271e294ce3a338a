// What every picture's page shares: the exchange with the extension, the keyboard, and the bar of actions.
// Text reaches the page only as text nodes and attribute values, so nothing that a guest says can become markup.

const vscode = acquireVsCodeApi();
const ACTIONS = [
  { link: 'source', key: 's', title: 'Go to Source' },
  { link: 'event', key: 'g', title: 'Go to This Moment' },
  { link: 'breakpoint', key: 'b', title: 'Break Here' },
  { link: 'memory', key: 'm', title: 'View Memory' },
];
const facts = new WeakMap();

function fill(made, { style = {}, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  for (const [name, value] of Object.entries(style)) made.style.setProperty(name, value);
  made.append(...children.flat(2).filter((child) => child || child === 0));
  return made;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Makes an element one that the arrow keys visit. `words` say all about it, and `links` what can be done with it. */
export function item(element, words, links = {}) {
  const text = words.filter(Boolean).join(' · ');
  facts.set(element, { name: words[0], text, links });
  element.classList.add('item');
  return fill(element, { tabindex: -1, 'aria-label': text }, []);
}

const notice = html('p', { class: 'notice', role: 'status' });
const toolbar = html('header');
const main = html('main');
const footer = html('footer');
const items = () => [...main.querySelectorAll('.item')].filter((each) => each.checkVisibility());
const actionsOf = (element) => ACTIONS.filter(({ link }) => facts.get(element).links[link] !== undefined);
let current;

function act({ link }) {
  vscode.postMessage({ action: link, links: { [link]: facts.get(current).links[link] } });
}

/** Tab stops at one item, and the arrow keys move that stop. */
function select(element) {
  current?.setAttribute('tabindex', -1);
  current?.classList.remove('selected');
  current = element;
  footer.replaceChildren();
  if (!element) return;
  element.setAttribute('tabindex', 0);
  element.classList.add('selected');
  const buttons = actionsOf(element).map((action) => {
    const button = html('button', { 'aria-keyshortcuts': action.key }, `${action.title} (${action.key.toUpperCase()})`);
    button.addEventListener('click', () => act(action));
    return button;
  });
  footer.append(html('span', { role: 'status' }, facts.get(element).text), ...buttons);
}

function onKey(event) {
  if (!current || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
  const all = items();
  const moves = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, PageDown: 15, PageUp: -15 };
  const move = { ...moves, End: Infinity, Home: -Infinity }[event.key];
  const action = actionsOf(current).find(({ key }) => key === event.key.toLowerCase());
  if (move) all[Math.max(0, Math.min(all.length - 1, all.indexOf(current) + move))].focus();
  else if (action) act(action);
  else return;
  event.preventDefault();
}

/**
 * `draw(picture)` gives the elements. Each of `controls` is `{ name, title, type }`, and its value goes to the
 * extension as an option. `first(items)` chooses the item to start at, in place of the one that was selected before.
 */
export function showPictures(draw, { controls = [], first } = {}) {
  const options = vscode.getState() ?? {};
  const ask = () => vscode.postMessage({ options: vscode.setState(options) });
  for (const { name, title, type, placeholder } of controls) {
    const input = html('input', { type, placeholder, 'aria-label': title });
    const property = type === 'checkbox' ? 'checked' : 'value';
    input[property] = options[name] ?? '';
    input.addEventListener('input', () => {
      options[name] = input[property];
      ask();
    });
    toolbar.append(type === 'checkbox' ? html('label', {}, input, title) : input);
  }
  document.body.append(toolbar, notice, main, footer);
  main.addEventListener('keydown', onKey);
  main.addEventListener('focusin', ({ target }) => target.closest('.item') && select(target.closest('.item')));
  const takeFocus = () => document.activeElement === document.body && current?.focus({ preventScroll: true });
  window.addEventListener('focus', takeFocus);

  window.addEventListener('message', ({ data }) => {
    notice.textContent = data.notice ?? '';
    // The last picture stays, dimmed, for what it can still tell.
    main.classList.toggle('stale', !data.picture);
    if (!data.picture) return;
    const [before, name] = [items().indexOf(current), facts.get(current)?.name];
    main.replaceChildren(...[draw(data.picture)].flat(2).filter(Boolean));
    const all = items();
    const same = [all[before], ...all].find((each) => each && facts.get(each).name === name);
    select(first?.(all) ?? same ?? all[before] ?? all[0]);
    if (first) current?.scrollIntoView({ block: 'nearest' });
    if (document.hasFocus()) takeFocus();
  });
  ask();
}
