// The process of subprocess.ts. The work is done in a thread, so that this one can keep time and see the server go.
import { codeOf, messageOf } from '../../../errors.js';
import type { Job } from './job.js';
import type { Reply } from './subprocess.js';
import { Threads } from './threads.js';

const threads = new Threads(JSON.parse(process.argv[2]!));

process.on('message', async (job: Job) => {
  const reply: Reply = await threads.run(job).then(
    (result) => ({ result }),
    (error: unknown) => ({ error: { message: messageOf(error), code: codeOf(error) } }),
  );
  process.send!(reply);
});
process.on('disconnect', () => process.exit());
// These reach a whole process group, and the server still wants its results while it drains.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
