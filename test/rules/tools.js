// What the probes use, in each of their pages. The site puts ORIGINS before it.
/* global ORIGINS */
export const { a, b, c } = typeof ORIGINS === 'undefined' ? {} : ORIGINS;

/** A URL that responds as `options` say. See site.js. */
export function url(origin, name, options = {}) {
  const pairs = Object.entries(options).flatMap(([key, value]) => [value].flat().map((one) => [key, one]));
  return `${origin}/r/${name}${pairs.length ? '?' : ''}${new URLSearchParams(pairs)}`;
}

export const redirect = (origin, name, status, to, more) =>
  url(origin, name, { status, h: `location: ${to}`, ...more });

/** A page that runs `code`, which has these tools too. */
export function page(origin, name, code, h = []) {
  const body = `<!doctype html><script src="/tools.js"></script><body><script>${code}</script>`;
  return url(origin, name, { body, h: ['content-type: text/html; charset=utf-8', ...h] });
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** What the site has got under a name, once that is at least `count` requests. `fields` picks from each. */
export async function seen(name, fields, count = 0) {
  for (;;) {
    const all = await (await fetch(`${a}/seen/${name}`)).json();
    if (all.length >= count)
      return fields ? all.map((one) => fields.split(' ').map((field) => one[field] ?? null)) : all;
    await pause(50);
  }
}

export const read = (target, init) =>
  fetch(target, init).then(
    async (response) => [response.type, response.status, await response.text()],
    (error) => error.name,
  );

export function add(tag, properties) {
  return document.body.appendChild(Object.assign(document.createElement(tag), properties));
}

export const load = (tag, properties) =>
  new Promise((resolve) =>
    add(tag, { onload: () => resolve('load'), onerror: () => resolve('error'), ...properties }),
  );

/** The next message to this window, as `[data, origin]`. */
export const message = () =>
  new Promise((resolve) =>
    addEventListener('message', ({ data, origin }) => resolve([data, origin]), { once: true }),
  );

export function xhr(...opening) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open(...opening);
    request.onloadend = () => resolve([request.status, request.responseText]);
    request.send();
  });
}

export const socket = (target) =>
  new Promise((resolve) => {
    const opened = new WebSocket(target.replace('http', 'ws'));
    opened.onmessage = ({ data }) => (resolve(JSON.parse(data)), opened.close());
    opened.onerror = () => resolve('error');
  });

/** Of a Cookie header, those whose names start with `prefix`. */
export const only = (prefix, header) =>
  (header ?? '')
    .split('; ')
    .filter((pair) => pair.startsWith(prefix))
    .sort();

/** Text in windows-1251, where only "да" is not ASCII, as a response of a type. */
export function cyrillic(name, type, text) {
  const bytes = [...text].map((char) => ({ д: 0xe4, а: 0xe0 })[char] ?? char.charCodeAt(0));
  return url(a, name, {
    hex: bytes.map((byte) => byte.toString(16).padStart(2, '0')).join(''),
    h: `content-type: ${type}`,
  });
}
