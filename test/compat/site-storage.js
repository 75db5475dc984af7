// What a site stores through an engine, and what it must find there later. Every name starts with the
// engine's, so that one profile can hold the storage of all four.
import { PROBE_HOST, PROBE_URL } from '../../dist/protocol/names.js';
import { inFrame, mountFrame, navigate } from '../helpers/browser.js';
import { serve, tempDir } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { restoreProfile } from './profile.js';
import { renewed } from './release.js';

export const RELEASED_ENGINES = ['scramjet', 'ultraviolet', 'sandbox', 'session'];

const YEAR = 'Max-Age=31536000';
const ITEMS = { theme: 'dark', empty: '', ключ: '😀 @|"' };
/** The sandbox's IndexedDB and sessionStorage end with the frame. */
const keepsAll = (engine) => engine !== 'sandbox';

async function open(page, url) {
  const failure = await navigate(page, url);
  if (failure) throw new Error(`${url} did not open: ${failure.message}`);
}

const inDatabase = (engine, work) => `new Promise((resolve, reject) => {
  const opening = indexedDB.open('${engine}-notes');
  opening.onupgradeneeded = () => opening.result.createObjectStore('notes');
  opening.onerror = () => reject(opening.error);
  opening.onsuccess = () => {
    const transaction = opening.result.transaction('notes', 'readwrite');
    const request = transaction.objectStore('notes').${work};
    transaction.oncomplete = () => { opening.result.close(); resolve(request.result); };
  };
})`;

/** A secure context, where a Secure cookie can be set with no certificate. A cookie does not depend on the port. */
const secureSite = (t, engine) =>
  site(t, {
    '/set': (_request, response) =>
      response
        .writeHead(200, { 'content-type': 'text/html', 'set-cookie': `${engine}-secure=9; Secure; ${YEAR}` })
        .end('<title>set</title>'),
  });

export async function fillSiteStorage(t, page, engine) {
  const cookies = [
    'forTheSession=1',
    `lasting=2; ${YEAR}`,
    `hidden=3; HttpOnly; ${YEAR}`,
    `shared=4; Domain=${PROBE_HOST}; ${YEAR}`,
    `deep=5; Path=/cookies/deep; ${YEAR}`,
    `strict=6; SameSite=Strict; ${YEAR}`,
    `lax="a b"; SameSite=Lax; Expires=${new Date(Date.now() + 3e10).toUTCString()}`,
  ];
  await open(page, `${(await secureSite(t, engine)).url}set`);
  await open(page, `${PROBE_URL}landed`);
  const query = new URLSearchParams(cookies.map((cookie) => ['set', `${engine}-${cookie}`]));
  await inFrame(page, `fetch('/cookies?${query}').then((response) => response.status)`);
  await inFrame(page, `document.cookie = '${engine}-scripted=é; ${YEAR}'`);
  for (const [key, value] of Object.entries(ITEMS))
    await inFrame(page, `localStorage.setItem('${engine}-${key}', ${JSON.stringify(value)})`);
  await inFrame(page, `sessionStorage.setItem('${engine}-step', '2')`);
  await inFrame(page, inDatabase(engine, `put({ text: 'kept' }, 'first')`));
  await inFrame(page, `fetch('/echo').then((response) => response.status)`);
  await open(page, `http://sub.${PROBE_HOST}/landed`);
  await inFrame(page, `localStorage.setItem('${engine}-theme', 'light')`);
  await open(page, `${PROBE_URL}landed`);
}

export async function readSiteStorage(t, page, engine) {
  const own = (list) =>
    list
      .filter((text) => text.startsWith(`${engine}-`))
      .map((text) => text.slice(engine.length + 1))
      .sort();
  const sent = async (path) => {
    const header = await inFrame(page, `fetch('${path}').then((response) => response.json())`);
    return own(Buffer.from(header, 'latin1').toString().split('; '));
  };
  const local = async () =>
    own(await inFrame(page, `Object.keys(localStorage).map((key) => key + '=' + localStorage.getItem(key))`));

  // The very first request must carry them: a site that gets none logs its visitor out.
  const secure = await secureSite(t, engine);
  await open(page, secure.url);
  const seen = { secure: own(secure.seen[0].headers.cookie?.split('; ') ?? []) };
  await open(page, `${PROBE_URL}landed`);
  seen.sent = await sent('/cookies');
  seen.sentDeep = await sent('/cookies/deep');
  seen.visible = own((await inFrame(page, 'document.cookie')).split('; '));
  seen.local = await local();
  if (keepsAll(engine)) {
    seen.session = await inFrame(page, `sessionStorage.getItem('${engine}-step')`);
    seen.indexed = await inFrame(page, inDatabase(engine, `get('first')`));
  }
  await open(page, `http://sub.${PROBE_HOST}/landed`);
  return { ...seen, subdomain: { sent: await sent('/cookies'), local: await local() } };
}

export function expectedSiteStorage(engine) {
  const visible = ['forTheSession=1', 'lasting=2', 'lax="a b"', 'scripted=é', 'shared=4', 'strict=6'];
  const sent = [...visible, 'hidden=3'].sort();
  return {
    secure: ['secure=9'],
    sent,
    sentDeep: ['deep=5', ...sent],
    visible,
    local: Object.entries(ITEMS)
      .map((entry) => entry.join('='))
      .sort(),
    ...(keepsAll(engine) && { session: '2', indexed: { text: 'kept' } }),
    subdomain: { sent: ['shared=4'], local: ['theme=light'] },
  };
}

/** Starts today's server on the stored sessions, and gives `page` what the release left under these engines. */
export async function upgradeVisitor(t, page, engines) {
  const stored = engines.map((engine) => renewed(`browser/${engine}`));
  const dir = tempDir(t, Object.assign({}, ...stored.map(({ files }) => files)));
  const server = await serve(t, { ...OPEN_POLICY, sessions: { enabled: true } }, { dir });
  for (const { profile } of stored) await restoreProfile(page, server.url, profile);
  const session = stored.find(({ session }) => session)?.session;
  return {
    server,
    async check(t, engine) {
      await mountFrame(page, server.url, { engine, transport: 'bare', session });
      t.strictSame(await readSiteStorage(t, page, engine), expectedSiteStorage(engine), engine);
    },
  };
}
