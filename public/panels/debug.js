import { parseAddress } from '../proxyctl/client.js';
import { button, h } from '../js/dom.js';
import { frame, nameOf } from '../js/proxy.js';

const MAX_ROWS = 300;
const FLAGS = {
  rewriterLogs: 'log each rewrite to the console',
  captureErrors: 'log the errors that scripts catch',
  cleanErrors: 'let Scramjet clean stack traces',
  sourcemaps: 'show functions as they were written',
  scramitize: "pause when a script sees the proxy's origin",
  allowInvalidJs: 'run scripts that cannot be parsed',
  allowFailedIntercepts: 'carry on when a hook throws',
};

const time = (ms) => `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
// The limits of Scramjet's own log.
const tier = (ms) => (ms < 1 ? 'fast' : ms < 500 ? 'decent' : 'slow');

/** A table with the newest row first. */
function log(id, title, columns, className = '') {
  const rows = h('tbody');
  const head = h('thead', {}, h('tr', {}, ...columns.map((name) => h('th', {}, name))));
  return {
    parts: [
      h('h3', {}, title),
      h('div', { id, className: `log ${className}`, tabIndex: 0 }, h('table', {}, head, rows)),
    ],
    clear: () => rows.replaceChildren(),
    add(cells, bad = false) {
      rows.prepend(
        h('tr', { className: bad ? 'bad' : '' }, ...cells.map((text) => h('td', { title: text }, text))),
      );
      rows.children[MAX_ROWS]?.remove();
    },
  };
}

const requests = log('debug-requests', 'Requests', ['Status', 'Via', 'Time', 'Request']);
const rewrites = log('debug-rewrites', 'Rewrites', ['Kind', 'Time', 'Speed', 'Address']);
const errors = log('debug-errors', 'Errors', ['Kind', 'Message'], 'wrap');
const logs = [requests, rewrites, errors];
const state = h('p', { id: 'debug-state' });
const flags = h('div', { id: 'debug-flags' });
const problem = h('p', { className: 'bad', role: 'alert' });
const report = (error) => (problem.textContent = error.message);

function record(event) {
  const { type, kind, url, ms } = event;
  if (type === 'request') {
    const what = `${event.method} ${url}${event.error ? `: ${event.error}` : ''}`;
    const failed = Boolean(event.error) || event.status >= 400;
    requests.add([String(event.status || 'failed'), event.transport, time(ms), what], failed);
  } else if (type === 'rewrite') {
    rewrites.add([kind, time(ms), tier(ms), url], tier(ms) === 'slow');
  } else {
    errors.add([kind, `${event.message} (${url})`], true);
  }
}

function flagSwitch(name, checked) {
  async function onchange({ target }) {
    problem.textContent = '';
    try {
      await frame.modifyConfig({ flags: { [name]: target.checked } });
    } catch (error) {
      target.checked = !target.checked;
      report(error);
    }
  }
  const box = h('input', { type: 'checkbox', name, checked, onchange });
  return h('div', {}, h('label', {}, box, ` ${name} `, h('span', { className: 'muted' }, FLAGS[name])));
}

async function showState(tools) {
  const { worker, flags: values = {} } = await tools.describe();
  state.textContent = [
    `Engine: ${nameOf(frame.engine) ?? 'none yet'}`,
    `Transport: ${nameOf(frame.transport) ?? 'none'}`,
    `Worker: ${worker ?? 'none'}`,
  ].join(' · ');
  const names = Object.keys(FLAGS).filter((name) => name in values);
  const note = names.length > 0 ? 'A change counts from the next page load.' : 'Only Scramjet has flags.';
  // Rebuilt under the visitor's hands, the switches would lose the focus.
  if (flags.contains(document.activeElement) && names.length > 0) return;
  flags.replaceChildren(
    ...names.map((name) => flagSwitch(name, values[name])),
    h('p', { className: 'muted' }, note),
  );
}

function roundTrip() {
  const input = h('input', {
    required: true,
    placeholder: 'https://example.com/',
    ariaLabel: 'Address to encode',
  });
  const output = h('output', { className: 'card' });
  async function onsubmit(event) {
    event.preventDefault();
    try {
      const tools = await frame.debug();
      const url = parseAddress(input.value, (await frame.ready).search).href;
      const encoded = await tools.encode(url);
      const decoded = await tools.decode(encoded);
      const verdict =
        decoded === url
          ? h('b', {}, 'It came back unchanged.')
          : h('b', { className: 'bad' }, 'It came back changed.');
      output.replaceChildren(h('code', {}, encoded), h('code', {}, decoded), verdict);
    } catch (error) {
      output.replaceChildren(error.message);
    }
  }
  return [h('form', { className: 'row', onsubmit }, input, h('button', {}, 'Encode and decode')), output];
}

export function mount(body) {
  let subscribed = false;
  async function update() {
    try {
      // This fails while no engine can start, so it is tried again with each page.
      const tools = await frame.debug();
      if (!subscribed) tools.subscribe(record);
      subscribed = true;
      await showState(tools);
      problem.textContent = '';
    } catch (error) {
      report(error);
    }
  }
  document.addEventListener('page', update);
  update();
  body.append(
    state,
    problem,
    h(
      'div',
      { className: 'row' },
      button('Reload the page', () => frame.reload()),
      button('Clear', () => logs.forEach((each) => each.clear())),
    ),
    ...logs.flatMap((each) => each.parts),
    h('h3', {}, 'Flags'),
    flags,
    h('h3', {}, 'Round trip'),
    ...roundTrip(),
  );
}
