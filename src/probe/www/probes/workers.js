/* global probe, site, same, fromWorker */

const workerDoes = (job) => fromWorker(new Worker('/files/worker.js'), job);

probe('workers.location', async () =>
  same(await workerDoes('location'), [`${site.origin}/files/worker.js`, site.origin]),
);

probe('workers.fetch', async () => same(await workerDoes('fetch'), { from: 'files' }));

probe('workers.import-scripts', async () => same(await workerDoes('importScripts'), 2));

probe('workers.websocket', async () => same(await workerDoes('socket'), 'from a worker'));

probe('workers.module', async () => {
  const worker = new Worker(new URL('/files/modules/worker.js', site.origin), { type: 'module' });
  same(await fromWorker(worker, 'go'), ['leaf', site.origin]);
});

probe('workers.blob', async () => {
  const source = `onmessage = ({ data }) => fetch(data).then((response) => response.json()).then(
    (value) => postMessage({ value }), (error) => postMessage({ error: String(error) }))`;
  const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })));
  same(await fromWorker(worker, `${site.origin}/files/data.json`), { from: 'files' });
});
