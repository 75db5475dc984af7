// Sessions of the session engine, on Rammerhead's routes. The server lists none, so this browser
// remembers the ones that it knows. The login cookie stands in for `pwd`.
import { button, h } from '../js/dom.js';
import { passwordForm } from '../js/error-page.js';
import { preferences, remember, rememberSession, sessionId } from '../js/preferences.js';
import { choose, frame, leaveSession } from '../js/proxy.js';

const list = h('div', { className: 'stack' });
const problem = h('div', { role: 'alert' });

async function call(route, parameters = {}) {
  const response = await fetch(`${route}?${new URLSearchParams(parameters)}`, { cache: 'no-store' }).catch(
    () => {
      throw new Error('The server did not answer. Check your connection, and try again.');
    },
  );
  const text = await response.text();
  if (response.ok) return text;
  throw Object.assign(new Error(text.slice(0, 300) || `The server answered ${response.status}.`), {
    status: response.status,
  });
}

const exists = async (id) => (await call('sessionexists', { id })) === 'exists';

/** Makes an event handler that shows its failure, and asks for the password if that is what it lacks. */
function attempt(action) {
  return async function handler(event) {
    event?.preventDefault();
    problem.replaceChildren();
    try {
      await action();
      show();
    } catch (error) {
      const locked = [401, 403].includes(error.status) && (await frame.ready).needsPassword;
      if (locked)
        problem.append(
          h('p', {}, 'This needs the password.'),
          passwordForm(() => handler()),
        );
      else problem.append(h('p', { className: 'bad' }, error.message));
    }
  };
}

async function create() {
  const id = await call('newsession');
  rememberSession(id);
  choose({ engine: 'session', session: id });
}

async function resume(id) {
  if (!(await exists(id))) throw new Error('The server has no such session. It may have expired.');
  rememberSession(id);
  choose({ engine: 'session', session: id });
}

async function destroy(id) {
  await call('deletesession', { id });
  const { session, sessions } = preferences();
  remember({
    sessions: sessions.filter((entry) => entry.id !== id),
    session: session === id ? undefined : session,
  });
  leaveSession(id);
}

function editor({ id, name = '', httpProxy = '', shuffle }) {
  const fields = {
    name: h('input', { value: name, maxLength: 60 }),
    httpProxy: h('input', { value: httpProxy, placeholder: 'host:port, or empty for none' }),
    shuffle: h('input', { type: 'checkbox', checked: shuffle }),
  };
  const onsubmit = attempt(async () => {
    const next = {
      name: fields.name.value.trim(),
      httpProxy: fields.httpProxy.value.trim(),
      shuffle: fields.shuffle.checked,
    };
    await call('editsession', { id, httpProxy: next.httpProxy, enableShuffling: Number(next.shuffle) });
    rememberSession(id, next);
    if (inUse(id)) choose({ session: id });
  });
  requestAnimationFrame(() => fields.name.focus());
  return h(
    'form',
    { className: 'stack', onsubmit },
    h('label', { className: 'row' }, 'Name', fields.name),
    h('label', { className: 'row' }, 'HTTP proxy', fields.httpProxy),
    h('label', { className: 'row' }, fields.shuffle, 'Shuffle addresses'),
    h('div', { className: 'row' }, h('button', { className: 'primary' }, 'Save'), button('Cancel', show)),
  );
}

function deletion(id) {
  const keep = button('Keep it', show);
  requestAnimationFrame(() => keep.focus());
  return h(
    'div',
    { className: 'row' },
    h('p', {}, 'Its cookies and storage go with it.'),
    button(
      'Delete for good',
      attempt(() => destroy(id)),
      'bad',
    ),
    keep,
  );
}

const inUse = (id) => frame.session === id && frame.engine === 'session';

function card(session) {
  const { id, name } = session;
  const actions = h(
    'div',
    { className: 'row' },
    inUse(id)
      ? h('b', {}, 'In use')
      : button(
          'Resume',
          attempt(() => resume(id)),
        ),
    button('Edit', () => actions.replaceWith(editor(session))),
    button('Delete', () => actions.replaceWith(deletion(id))),
  );
  return h(
    'article',
    { className: 'card', ariaCurrent: inUse(id) ? 'true' : null },
    h('b', {}, name ?? `Session ${id.slice(0, 6)}`),
    h('code', { className: 'muted' }, id),
    actions,
  );
}

/** All that the list shows. While it stays the same, so do the list and the focus in it. */
const state = () => JSON.stringify([preferences().sessions, frame.session, frame.engine]);
let shown;

function show() {
  shown = state();
  list.replaceChildren(...preferences().sessions.toReversed().map(card));
}

export function mount(body) {
  const input = h('input', {
    required: true,
    placeholder: "A session's id",
    ariaLabel: "A session's id",
    autocomplete: 'off',
  });
  const onsubmit = attempt(async () => {
    const id = sessionId(input.value.trim().toLowerCase());
    if (!id) throw new Error('An id is 32 characters from 0 to 9 and a to f.');
    await resume(id);
    input.value = '';
  });
  body.append(
    h(
      'p',
      { className: 'muted' },
      'A session keeps your cookies and storage on the server. Its id opens it on any device, so keep the id to yourself.',
    ),
    button('New session', attempt(create), 'primary'),
    h('form', { className: 'row', onsubmit }, input, h('button', {}, 'Resume by id')),
    problem,
    list,
  );
  document.addEventListener('page', () => state() === shown || list.querySelector('form, .bad') || show());
  show();
}
