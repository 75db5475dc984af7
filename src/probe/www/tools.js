/* eslint-disable @typescript-eslint/no-unused-vars -- these globals are for the scripts that follow */

/** What the server knows to be true, for probes to compare with what the page is told. */
const site = {
  origin: '__ORIGIN__',
  other: '__OTHER__',
  href: `__ORIGIN__${document.body.dataset.path}`,
  deadline: document.body.dataset.deadline * 1000,
};

function same(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`got ${String(got).slice(0, 240)}, wanted ${wanted}`);
}

async function rejects(promise, name) {
  same(
    await promise.then(
      () => 'no error',
      (error) => error.name,
    ),
    name,
  );
}

/** For what has no event to wait for. It gives up just before the deadline, to report the last value. */
async function eventually(read, expected) {
  const end = Date.now() + site.deadline * 0.9;
  for (let pause = 10; ; pause = Math.min(pause * 2, 500)) {
    try {
      return same(await read(), expected);
    } catch (error) {
      if (Date.now() > end) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** The next event of a type. An `error` event first is a failure. */
function next(target, type = 'load') {
  return new Promise((resolve, reject) => {
    target.addEventListener(type, resolve, { once: true });
    if (target === window) return;
    target.addEventListener('error', (event) =>
      reject(new Error(event.message || `"error" came before "${type}"`)),
    );
  });
}

function byId(id) {
  return document.getElementById(id);
}

function add(tag, props) {
  return byId('stage').appendChild(Object.assign(document.createElement(tag), props));
}

/** A name that no other probe or earlier run has used. */
function unique() {
  return `p${Math.random().toString(36).slice(2)}`;
}

async function getJson(input, init) {
  const response = await fetch(input, init);
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

async function xhr(method, url, body, prepare = () => {}) {
  const request = new XMLHttpRequest();
  request.open(method, url);
  prepare(request);
  const loaded = next(request);
  request.send(body);
  await loaded;
  return request;
}

/** The bytes that `/bytes` sends. */
function pattern(length, start = 0) {
  return new Uint8Array(length).map((_, index) => (start + index) % 251);
}

/** The pairs of a Cookie header whose names start with `prefix`, without it. */
function cookiesIn(header, prefix) {
  const pairs = (header || '').split('; ').filter((pair) => pair.startsWith(prefix));
  return pairs.map((pair) => pair.slice(prefix.length)).sort();
}

/** Opens a frame with the properties that `props(id)` gives, and waits for a message `{ id, value }`. */
async function inFrame(props, drive = () => {}) {
  const id = unique();
  const frame = add('iframe', props(id));
  const event = await new Promise((resolve) => {
    addEventListener('message', (event) => event.data && event.data.id === id && resolve(event));
    drive(frame, id);
  });
  const { error, value } = event.data;
  frame.remove();
  if (error) throw new Error(error);
  return value;
}

/** Runs one of the actions of frames/act.js in a frame, and gives its value or what `/landed` saw. */
function act(action, page = '/frames/act.html') {
  return inFrame((id) => ({ src: `${page}?id=${id}&do=${action}` }));
}

async function fromWorker(worker, message) {
  worker.postMessage(message);
  const { data } = await next(worker, 'message');
  worker.terminate();
  if (data.error) throw new Error(data.error);
  return data.value;
}
