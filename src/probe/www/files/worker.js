const jobs = {
  location: () => [location.href, location.origin],
  fetch: async () => (await fetch('data.json')).json(),
  importScripts() {
    importScripts('added-to-worker.js', '__ORIGIN__/files/added-to-worker.js');
    return self.added;
  },
  socket: () =>
    new Promise((resolve, reject) => {
      const socket = new WebSocket(`${'__ORIGIN__'.replace('http', 'ws')}/ws`);
      socket.onopen = () => socket.send('from a worker');
      socket.onerror = () => reject(new Error('the WebSocket failed'));
      socket.onmessage = ({ data }) => {
        resolve(data);
        socket.close();
      };
    }),
};

self.onmessage = async ({ data }) => {
  try {
    postMessage({ value: await jobs[data]() });
  } catch (error) {
    postMessage({ error: String(error) });
  }
};
