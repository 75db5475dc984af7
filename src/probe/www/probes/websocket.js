/* global probe, site, same, next, unique, getJson, pattern, cookiesIn */

const socketUrl = `${site.origin.replace('http', 'ws')}/ws`;

async function echoed(socket, data) {
  await next(socket, 'open');
  socket.send(data);
  const event = await next(socket, 'message');
  socket.close();
  return event.data;
}

probe('websocket.text', async () => same(await echoed(new WebSocket(socketUrl), 'héllo 日本'), 'héllo 日本'));

probe('websocket.binary', async () => {
  const socket = Object.assign(new WebSocket(socketUrl), { binaryType: 'arraybuffer' });
  const bytes = new Uint8Array(await echoed(socket, pattern(200010).subarray(10)));
  same([bytes.length, bytes.findIndex((byte, index) => byte !== (index + 10) % 251)], [200000, -1]);
});

probe('websocket.blob', async () =>
  same(await (await echoed(new WebSocket(socketUrl), new Blob(['blob']))).text(), 'blob'),
);

probe('websocket.protocol', async () => {
  const socket = new WebSocket(socketUrl, ['first', 'second']);
  await echoed(socket, 'x');
  same(socket.protocol, 'second');
});

probe('websocket.states', async () => {
  const socket = new WebSocket(socketUrl);
  const states = [socket.readyState];
  await new Promise((resolve) => (socket.onopen = socket.onerror = resolve));
  states.push(socket.readyState);
  socket.close(1000);
  await next(socket, 'close');
  same(
    [socket.url, socket instanceof WebSocket, ...states, socket.readyState],
    [socketUrl, true, 0, WebSocket.OPEN, 3],
  );
});

probe('websocket.handshake', async () => {
  const name = unique();
  await getJson(`/cookies?set=${name}=1;HttpOnly;Max-Age=120`);
  const socket = new WebSocket(`${socketUrl}?headers`);
  const { origin, cookie } = JSON.parse((await next(socket, 'message')).data);
  socket.close();
  same([origin, cookiesIn(cookie, name)], [site.origin, ['=1']]);
});

probe('websocket.closed-by-server', async () => {
  const { code, reason } = await next(new WebSocket(`${socketUrl}?close`), 'close');
  same([code, reason], [4001, 'as asked']);
});

probe('websocket.refused', () => next(new WebSocket(`${socketUrl}-absent`), 'error'));
