/* global probe, site, same, rejects, eventually, unique, getJson, cookiesIn */

probe('fetch.get', async () => {
  const { method, url, headers } = await getJson('echo?a=1&b=%20');
  same([method, url, headers.host], ['GET', '/echo?a=1&b=%20', new URL(site.origin).host]);
});

probe('fetch.post', async () => {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"a":"é"}' };
  const { method, headers, body } = await getJson(`${site.origin}/echo`, init);
  same([method, headers['content-type'], body], ['POST', 'application/json', '{"a":"é"}']);
});

probe('fetch.request-object', async () => {
  const request = new Request(new URL('/echo', site.origin), { method: 'PUT', body: 'put' });
  same(request.url, `${site.origin}/echo`);
  const { method, body } = await getJson(new Request(request.clone(), { headers: { a: 'b' } }));
  same([method, body], ['PUT', 'put']);
});

probe('fetch.methods', async () => {
  for (const method of ['PATCH', 'DELETE', 'OPTIONS', 'POST'])
    same((await getJson('/echo', { method })).method, method);
});

probe('fetch.request-headers', async () => {
  const { headers } = await getJson('/echo', { headers: { authorization: 'Bearer abc', 'x-probe': 'yes' } });
  same(
    [headers.authorization, headers['x-probe'], headers['user-agent']],
    ['Bearer abc', 'yes', navigator.userAgent],
  );
});

probe('fetch.origin-and-referer', async () => {
  const { headers } = await getJson('/echo', { method: 'POST', body: 'x' });
  same([headers.origin, headers.referer], [site.origin, site.href]);
});

probe('fetch.response', async () => {
  const { url, status, redirected, headers } = await fetch('/headers');
  same([url, status, redirected], [`${site.origin}/headers`, 200, false]);
  same([headers.get('x-probe'), headers.get('x-twice')], ['one', 'a, b']);
});

// APIs page their results with it.
probe('fetch.link-header', async () =>
  same((await fetch('/headers')).headers.get('link'), '</items?page=2>; rel="next"'),
);

probe('fetch.error-status', async () => {
  for (const [status, text] of [
    [401, '401 Unauthorized'],
    [404, '404 Not Found'],
    [503, '503 Service Unavailable'],
  ]) {
    const response = await fetch(`/status/${status}`);
    same([response.status, await response.text()], [status, text]);
  }
});

probe('fetch.no-body', async () => {
  const empty = await fetch('/status/204');
  const head = await fetch('/bytes?n=99', { method: 'HEAD' });
  same(
    [empty.status, await empty.text(), head.headers.get('content-length'), await head.text()],
    [204, '', '99', ''],
  );
});

probe('fetch.not-modified', async () => {
  same((await fetch('/headers', { headers: { 'if-none-match': '"v1"' } })).status, 304);
});

probe('fetch.binary', async () => {
  const bytes = new Uint8Array(await (await fetch('/bytes?n=600000')).arrayBuffer());
  same([bytes.length, bytes.findIndex((byte, index) => byte !== index % 251)], [600000, -1]);
});

probe('fetch.stream', async () => {
  const reader = (await fetch('/stream')).body.getReader();
  same(new TextDecoder().decode((await reader.read()).value), 'first\n');
  await reader.cancel();
});

probe('fetch.abort', async () => {
  const controller = new AbortController();
  const text = fetch('/stream?abort', { signal: controller.signal }).then((response) => response.text());
  setTimeout(() => controller.abort(), 50);
  await rejects(text, 'AbortError');
});

probe('fetch.abort-body', async () => {
  const controller = new AbortController();
  const text = (await fetch('/stream?abort-body', { signal: controller.signal })).text();
  controller.abort();
  await rejects(text, 'AbortError');
});

probe('fetch.network-error', () => rejects(fetch('/hangup'), 'TypeError'));

probe('fetch.other-origin', async () => {
  const { headers } = await getJson(`${site.other}/echo`, { headers: { 'x-probe': 'yes' } });
  same([headers.host, headers.origin, headers['x-probe']], [new URL(site.other).host, site.origin, 'yes']);
});

probe('fetch.many', async () => {
  const paths = Array.from({ length: 16 }, (_, index) => `/echo?n=${index}`);
  same(await Promise.all(paths.map(async (path) => (await getJson(path)).url)), paths);
});

probe('fetch.local-urls', async () => {
  const urls = ['data:text/plain,local', URL.createObjectURL(new Blob(['local']))];
  for (const url of urls) same(await (await fetch(url)).text(), 'local');
});

// The cookie that it sets is the proof of arrival.
probe('fetch.beacon', async () => {
  const name = unique();
  same(navigator.sendBeacon(`/cookies?set=${name}=sent;Max-Age=120`, 'data'), true);
  await eventually(async () => cookiesIn(await getJson('/cookies'), name), ['=sent']);
});
