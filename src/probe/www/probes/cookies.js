/* global probe, site, same, unique, getJson, cookiesIn, act */

// Each probe has names of its own, and its cookies expire by themselves.
const BRIEF = '; Max-Age=120';
const setQuery = (...cookies) => cookies.map((cookie) => `set=${encodeURIComponent(cookie)}`).join('&');
const serverSets = (...cookies) => getJson(`/cookies?${setQuery(...cookies)}`);
const serverSees = async (name, url = '/cookies', init) => cookiesIn(await getJson(url, init), name);

probe('cookies.from-server', async () => {
  const name = unique();
  await serverSets(
    `${name}a=1${BRIEF}`,
    `${name}b=x=y; Expires=${new Date(Date.now() + 86400000).toUTCString()}`,
  );
  same(await serverSees(name), ['a=1', 'b=x=y']);
  await serverSets(`${name}b=; Max-Age=0`);
});

probe('cookies.server-to-script', async () => {
  const name = unique();
  await serverSets(`${name}=1${BRIEF}`);
  same(cookiesIn(document.cookie, name), ['=1']);
});

probe('cookies.script-to-server', async () => {
  const name = unique();
  document.cookie = `${name}=a%20b${BRIEF}`;
  same(cookiesIn(document.cookie, name), ['=a%20b']);
  same(await serverSees(name), ['=a%20b']);
});

probe('cookies.http-only', async () => {
  const name = unique();
  await serverSets(`${name}=1; HttpOnly${BRIEF}`);
  same([await serverSees(name), cookiesIn(document.cookie, name)], [['=1'], []]);
});

probe('cookies.path', async () => {
  const name = unique();
  await serverSets(`${name}=1; Path=/cookies/in${BRIEF}`);
  const paths = ['/cookies/in/x', '/cookies', '/cookies/inside'];
  same(await Promise.all(paths.map((path) => serverSees(name, path))), [['=1'], [], []]);
});

probe('cookies.domain', async () => {
  const name = unique();
  const { hostname } = new URL(site.origin);
  await serverSets(
    `${name}host=1${BRIEF}`,
    `${name}wide=1; Domain=${hostname}${BRIEF}`,
    `${name}alien=1; Domain=alien.invalid${BRIEF}`,
  );
  same(await serverSees(name), ['host=1', 'wide=1']);
  const under = new URL(site.other).hostname.endsWith(`.${hostname}`);
  same(await serverSees(name, `${site.other}/cookies`, { credentials: 'include' }), under ? ['wide=1'] : []);
});

probe('cookies.removed', async () => {
  const name = unique();
  await serverSets(`${name}a=1${BRIEF}`, `${name}b=1${BRIEF}`, `${name}c=1${BRIEF}`);
  await serverSets(`${name}a=; Max-Age=0`);
  document.cookie = `${name}b=; expires=Thu, 01 Jan 1970 00:00:00 GMT`;
  same([await serverSees(name), cookiesIn(document.cookie, name)], [['c=1'], ['c=1']]);
});

// How nearly every login ends.
probe('cookies.on-redirect', async () => {
  const name = unique();
  same(await serverSees(name, `/redirect?to=/cookies&${setQuery(`${name}=1${BRIEF}`)}`), ['=1']);
});

probe('cookies.omitted', async () => {
  const name = unique();
  await serverSets(`${name}=1${BRIEF}`);
  same([await serverSees(name, '/cookies', { credentials: 'omit' }), await serverSees(name)], [[], ['=1']]);
});

probe('cookies.next-page', async () => {
  const name = unique();
  document.cookie = `${name}=1; path=/${BRIEF}`;
  same(cookiesIn(await act('cookie'), name), ['=1']);
});
