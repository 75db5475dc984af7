/* global probe, site, same, next */

probe('eventsource.messages', async () => {
  const source = new EventSource('/events');
  const [plain, named] = await Promise.all([next(source, 'message'), next(source, 'named')]);
  source.close();
  same(
    [source.url, plain.data, named.data, named.lastEventId],
    [`${site.origin}/events`, 'one\ntwö', 'three', '2'],
  );
});

probe('eventsource.reconnects', async () => {
  const source = new EventSource(`${site.origin}/events?drop`);
  let tries = 0;
  const last = await new Promise((resolve) => {
    source.addEventListener('resumed', ({ data }) => resolve(data));
    source.onmessage = () => ++tries === 3 && resolve('no Last-Event-ID');
  });
  source.close();
  same(last, '7');
});
