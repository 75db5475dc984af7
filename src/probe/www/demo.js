const byId = (id) => document.getElementById(id);
const show = (id, text) => (byId(id).textContent = text);

show('address', location.href);

byId('chat').addEventListener('submit', (event) => {
  event.preventDefault();
  const socket = new WebSocket(`${location.origin.replace('http', 'ws')}/ws`);
  socket.onopen = () => socket.send(byId('chat').elements.words.value);
  socket.onerror = () => show('reply', 'The WebSocket did not open.');
  socket.onmessage = ({ data }) => {
    show('reply', `Echo: ${data}`);
    socket.close();
  };
});

const count = () => Number((/\bcount=(\d+)/.exec(document.cookie) || [])[1] || 0);
show('counted', `count=${count()}`);
byId('count').addEventListener('click', () => {
  document.cookie = `count=${count() + 1}; path=/; max-age=86400`;
  show('counted', `count=${count()}`);
});

byId('transfer').addEventListener('click', async () => {
  show('speed', 'Fetching…');
  const start = performance.now();
  try {
    const { byteLength } = await (await fetch('/bytes?n=4194304')).arrayBuffer();
    show('speed', `${byteLength / 2 ** 20} MiB in ${Math.round(performance.now() - start)} ms`);
  } catch (error) {
    show('speed', `It failed: ${error.message}`);
  }
});
