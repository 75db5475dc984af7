import t from 'tap';
import { LOG_LEVELS } from '../../dist/protocol/names.js';
import { createLogger } from '../../dist/server/log.js';

function capture(level, isTTY) {
  const lines = [];
  return { lines, log: createLogger(level, { write: (line) => lines.push(line), isTTY }) };
}

t.test('each level prints itself and those before it', async (t) => {
  const names = ['error', 'warn', 'info', 'traffic', 'debug'];
  for (const [count, level] of LOG_LEVELS.entries()) {
    const { log, lines } = capture(level);
    for (const name of names) log[name]('x');
    t.same(
      lines.map((line) => JSON.parse(line).level),
      names.slice(0, count),
      level,
    );
  }
});

const HOSTILE = 'a\n\x1b[2J\x9b\u2028"b';

t.test('untrusted text stays inside one JSON line', async (t) => {
  const { log, lines } = capture('info');
  log.info(HOSTILE, { host: HOSTILE, level: 'error', msg: 'forged' });
  t.match(lines[0], /^[ -~]+\n$/);
  t.has(JSON.parse(lines[0]), { level: 'info', msg: HOSTILE, host: HOSTILE });
});

t.test('a terminal gets text with no control character', async (t) => {
  const { log, lines } = capture('info', true);
  log.warn('Refused', { port: 25, rule: 'two words', absent: undefined });
  log.info(HOSTILE, { host: HOSTILE });
  t.match(lines[0], /^\d\d:\d\d:\d\d warn +Refused port=25 rule="two words"\n$/);
  t.match(lines[1], /^[ -~]+\n$/);
});
