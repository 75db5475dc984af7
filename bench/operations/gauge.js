// Loaded into the server under a soak. Asked over IPC, it tells what the process holds.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapCodeStatistics } from 'node:v8';

process.on('message', async ({ collect }) => {
  // Buffers are freed a moment after the collection that finds them dead.
  for (let pass = 0; collect && pass < 3; pass++) {
    globalThis.gc();
    await sleep(200);
  }
  const { rss, heapUsed, external } = process.memoryUsage();
  // V8 goes on compiling what runs often, long after any warm-up. Counting that walks the heap, so only at rest.
  const stats = collect && getHeapCodeStatistics();
  const code = stats ? stats.code_and_metadata_size + stats.bytecode_and_metadata_size : 0;
  process.send({ rss, code, data: heapUsed + external - code, files: readdirSync('/dev/fd').length });
});
