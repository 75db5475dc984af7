import { $, button, cover, h } from './dom.js';
import { choose, frame, nameOf } from './proxy.js';

const HEADINGS = {
  address: 'That address cannot be opened',
  browser: 'This browser cannot run the proxy that way',
  server: "The proxy's server did not answer",
  worker: 'The service worker failed',
  engine: 'The engine could not show this page',
  transport: 'The transport failed',
  login: 'This proxy needs a password',
  relay: 'The relay cannot be reached',
  policy: 'This proxy does not go there',
  destination: 'The site did not load',
};

/** The layers at which another engine, or another transport, may do better. */
const HELPS = {
  engine: ['browser', 'worker', 'engine'],
  transport: ['transport', 'relay', 'destination'],
};

export function passwordForm(afterwards) {
  const input = h('input', {
    type: 'password',
    required: true,
    autocomplete: 'current-password',
    placeholder: 'Password',
    ariaLabel: 'Password',
  });
  const problem = h('p', { className: 'bad', role: 'alert' });
  async function onsubmit(event) {
    event.preventDefault();
    problem.textContent = '';
    try {
      await frame.login(input.value);
    } catch (error) {
      problem.textContent = error.message;
      return input.select();
    }
    afterwards();
  }
  requestAnimationFrame(() => input.focus());
  return h(
    'form',
    { className: 'row', onsubmit },
    input,
    h('button', { className: 'primary' }, 'Log in'),
    problem,
  );
}

function alternatives(layer, manifest) {
  // Without service workers only the other two engines can help.
  const hasWorkers = navigator.serviceWorker && layer !== 'browser';
  const engines = manifest.engines.filter((id) => hasWorkers || !/isolated|scramjet|ultraviolet/.test(id));
  const after = (ids, current) =>
    [...ids.slice(ids.indexOf(current) + 1), ...ids].find((id) => id !== current);
  const transport = $('#transport').value === 'auto' ? frame.transport : $('#transport').value;
  // libcurl and Epoxy share a relay, so when it is out of reach only Bare is another way.
  const otherRelay = manifest.transports.filter((id) => (id === 'bare') !== (transport === 'bare'));
  const other = {
    engine: after(engines, frame.engine),
    transport:
      frame.engine !== 'session' && after(layer === 'relay' ? otherRelay : manifest.transports, transport),
  };
  return ['engine', 'transport']
    .filter((name) => other[name] && HELPS[name].includes(layer))
    .map((name) => button(`Try the ${nameOf(other[name])} ${name}`, () => choose({ [name]: other[name] })));
}

function actions(layer, manifest, retry) {
  if (layer === 'login') return [passwordForm(retry)];
  if (layer === 'address') return [button('Edit the address', () => $('#address').focus(), 'primary')];
  return [button('Try again', retry, 'primary'), ...(manifest ? alternatives(layer, manifest) : [])];
}

/** `manifest` is missing when the server itself could not be reached. */
export function showError(error, manifest, retry) {
  const { layer = 'browser', code = error.name, message, fix = '' } = error;
  Object.assign($('#error').dataset, { layer, code });
  for (const step of $('#layers').children) {
    step.ariaCurrent = step.dataset.layers.split(' ').includes(layer) ? 'step' : null;
  }
  $('#error-heading').textContent = HEADINGS[layer];
  $('#error-message').textContent = message;
  $('#error-fix').textContent = fix;
  $('#error-code').textContent = `Layer: ${layer} · ${code}`;
  $('#error-actions').replaceChildren(...actions(layer, manifest, retry));
  cover($('#error'));
}
