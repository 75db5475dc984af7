/* global probe, site, same, xhr, pattern */

probe('xhr.get', async () => {
  const request = await xhr('GET', 'headers');
  same(
    [request.status, request.responseText, request.responseURL],
    [200, 'headers', `${site.origin}/headers`],
  );
  same(
    [request.getResponseHeader('x-probe'), /^x-probe: one$/m.test(request.getAllResponseHeaders())],
    ['one', true],
  );
});

probe('xhr.post', async () => {
  const { response } = await xhr('POST', `${site.origin}/echo`, 'é=1', (request) => {
    request.responseType = 'json';
    request.setRequestHeader('x-requested-with', 'XMLHttpRequest');
  });
  same(
    [response.method, response.body, response.headers['x-requested-with']],
    ['POST', 'é=1', 'XMLHttpRequest'],
  );
});

probe('xhr.binary', async () => {
  const { response } = await xhr(
    'GET',
    '/bytes?n=300',
    null,
    (request) => (request.responseType = 'arraybuffer'),
  );
  same([...new Uint8Array(response)], [...pattern(300)]);
});

probe('xhr.states', async () => {
  const states = new Set();
  const { status } = await xhr('GET', '/status/404', null, (request) => {
    request.onreadystatechange = () => states.add(request.readyState);
  });
  same([status, [...states]], [404, [2, 3, 4]]);
});

probe('xhr.synchronous', () => {
  const request = new XMLHttpRequest();
  request.open('GET', '/files/data.json', false);
  request.send();
  same([request.status, request.responseText.trim()], [200, '{ "from": "files" }']);
});
