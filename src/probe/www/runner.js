/* global site */
/* eslint-disable @typescript-eslint/no-unused-vars -- these globals are for the scripts that follow */
const registered = new Map();

/** A probe passes unless it throws or misses its deadline. */
function probe(name, run) {
  registered.set(name, { run, alone: false });
}

/** For a probe that changes the page's URL or history. These run last, one at a time. */
function probeAlone(name, run) {
  registered.set(name, { run, alone: true });
}

async function runProbes() {
  const AT_ONCE = 6;
  /** A probe that takes longer gives up its place, so that a stuck one delays no other. */
  const TURN_MS = 3000;
  const names = document.body.dataset.names.split(',');
  const kindOf = (name) => name.split('.')[0];
  const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const append = (parent, tag, props) =>
    parent.appendChild(Object.assign(document.createElement(tag), props));

  const lists = new Map();
  const rows = new Map();
  for (const name of names) {
    const kind = kindOf(name);
    if (!lists.has(kind)) {
      const card = append(document.getElementById('report'), 'section', { className: 'card' });
      append(card, 'h2', { textContent: kind });
      lists.set(kind, append(card, 'ul'));
    }
    rows.set(name, append(lists.get(kind), 'li', { textContent: name.slice(kind.length + 1) }));
  }

  const results = new Map();
  async function run(name) {
    let detail = '';
    try {
      if (!registered.has(name)) throw new Error(`/probes/${kindOf(name)}.js did not run`);
      const late = after(site.deadline).then(() =>
        Promise.reject(new Error('no result before the deadline')),
      );
      await Promise.race([late, Promise.resolve().then(registered.get(name).run)]);
    } catch (error) {
      detail = String((error && error.message) || error || 'failed').slice(0, 400);
    }
    results.set(name, { name, kind: kindOf(name), ok: !detail, detail });
    rows.get(name).className = detail ? 'failed' : 'passed';
    if (detail) rows.get(name).append(`: ${detail}`);
    document.getElementById('progress').value = results.size / names.length;
  }

  const alone = names.filter((name) => registered.has(name) && registered.get(name).alone);
  const queue = names.filter((name) => !alone.includes(name));
  const running = [];
  async function lane() {
    while (queue.length > 0) {
      running.push(run(queue.shift()));
      await Promise.race([running[running.length - 1], after(TURN_MS)]);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, lane));
  await Promise.all(running);
  for (const name of alone) await run(name);

  const all = names.map((name) => results.get(name));
  document.getElementById('summary').textContent =
    `${all.filter(({ ok }) => ok).length} of ${all.length} probes passed`;
  document.getElementById('results').textContent = JSON.stringify(all);
  document.title = 'done';
}
