// Loaded into the server under a soak. Asked over IPC, it tells what the process holds.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

process.on('message', async ({ collect }) => {
  // Buffers are freed a moment after the collection that finds them dead.
  for (let pass = 0; collect && pass < 3; pass++) {
    globalThis.gc();
    await sleep(200);
  }
  const { rss, heapUsed, external } = process.memoryUsage();
  process.send({ rss, live: heapUsed + external, files: readdirSync('/dev/fd').length });
});
