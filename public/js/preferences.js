// What the visitor chose, kept in localStorage. The format's version is in the key, so that two
// releases never overwrite each other's data.
const KEY = 'proxyctl:preferences:1';

/** Stands in where the browser refuses storage. */
let unsaved;

const text = (value) => (typeof value === 'string' && value ? value : undefined);
export const sessionId = (value) => (/^[0-9a-f]{32}$/.test(text(value)) ? value : undefined);

/** `{ engine, transport, session, sessions }`, with anything that is damaged left out. */
export function preferences() {
  let stored;
  try {
    stored = unsaved ?? JSON.parse(localStorage.getItem(KEY));
  } catch {
    // Damaged or refused: the defaults will do.
  }
  const sessions = Array.isArray(stored?.sessions) ? stored.sessions : [];
  return {
    engine: text(stored?.engine),
    transport: text(stored?.transport),
    session: sessionId(stored?.session),
    sessions: sessions
      .filter((entry) => sessionId(entry?.id))
      .map(({ id, name, httpProxy, shuffle }) => ({
        id,
        name: text(name),
        httpProxy: text(httpProxy),
        shuffle: shuffle !== false,
      })),
  };
}

/** Reads again first, since another tab may have written. */
export function remember(changes) {
  const next = { ...preferences(), ...changes };
  try {
    localStorage.setItem(KEY, JSON.stringify(next));
    unsaved = undefined;
  } catch {
    unsaved = next;
  }
}

/** Adds a session to the list, or changes its entry. */
export function rememberSession(id, changes = {}) {
  const { sessions } = preferences();
  const known = sessions.find((entry) => entry.id === id);
  if (known) Object.assign(known, changes);
  else sessions.push({ id, ...changes });
  remember({ sessions });
}
