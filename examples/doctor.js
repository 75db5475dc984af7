import { doctor } from 'proxyctl';

const report = await doctor({ target: process.argv[2], browser: false });

for (const { id, status, summary, fix } of report.checks) {
  if (status === 'fail') console.log(`${id}: ${summary} ${fix}`);
}
console.log(report.ok ? 'Healthy' : 'Broken');
process.exitCode = report.ok ? 0 : 1;
