/* global probe, same, getJson, xhr, pattern */

const receiptFor = (bytes) => ({
  length: bytes.length,
  sum: bytes.reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, 0),
});

probe('uploads.form-data', async () => {
  const body = new FormData();
  body.append('note', 'é');
  body.append('file', new File(['file text'], 'a.txt', { type: 'text/plain' }));
  same((await getJson('/echo', { method: 'POST', body })).form, [
    ['note', 'é'],
    ['file', 'a.txt (text/plain): file text'],
  ]);
});

probe('uploads.search-params', async () => {
  same((await getJson('/echo', { method: 'POST', body: new URLSearchParams({ a: 'b c' }) })).form, [
    ['a', 'b c'],
  ]);
});

probe('uploads.large', async () => {
  const bytes = pattern(1500000);
  same(await getJson('/upload', { method: 'POST', body: bytes }), receiptFor(bytes));
});

probe('uploads.blob-by-xhr', async () => {
  const bytes = pattern(70000);
  same(JSON.parse((await xhr('PUT', '/upload', new Blob([bytes]))).responseText), receiptFor(bytes));
});

// Many servers refuse a chunked body.
probe('uploads.content-length', async () => {
  same((await getJson('/echo', { method: 'POST', body: 'four' })).headers['content-length'], '4');
});
