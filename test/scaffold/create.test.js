import { chmodSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import t from 'tap';
import { list } from 'tar';
import { loadConfig } from '../../dist/config/load.js';
import { packageName } from '../../dist/scaffold/project.js';
import { cli, repoRoot, start, startCli } from '../helpers/cli.js';
import { needs } from '../helpers/programs.js';
import { tempDir, until } from '../helpers/server.js';
import { create, read, snapshot } from './tools.js';

/** An environment in which `npm` is this shell script. */
function withNpm(t, script) {
  const dir = tempDir(t, { npm: `#!/bin/sh\n${script}\n` });
  chmodSync(join(dir, 'npm'), 0o755);
  return { PATH: dir + delimiter + process.env.PATH };
}

t.test('with no terminal it takes the defaults, and ends with the next commands', async (t) => {
  const cwd = tempDir(t);
  const { code, stdout, stderr } = await create(cwd);
  t.same([code, stderr], [0, '']);
  t.match(stdout, /\n {2}cd my-proxy\n {2}npm install\n {2}npm start\n$/);

  const dir = join(cwd, 'my-proxy');
  t.same(snapshot(join(dir, 'public')), snapshot(join(repoRoot, 'public')));
  t.match(loadConfig({ dir, env: {} }), { engine: 'auto', transport: 'auto', version: 1 });
  const project = JSON.parse(read(dir, 'package.json'));
  t.match(project, { name: 'my-proxy', private: true, proxyctl: { format: 1 } });
  t.same(Object.keys(project.scripts), ['start', 'doctor', 'build']);
  t.match(read(dir, '.gitignore'), /^node_modules/m);

  const packed = new Map();
  await list({
    file: join(dir, project.dependencies.proxyctl.replace('file:', '')),
    onReadEntry: (entry) => packed.set(entry.path, entry.path === 'package/package.json' && entry.concat()),
  });
  for (const path of ['bin/proxyctl.js', 'dist/cli.js', 'templates/project/gitignore', 'LICENSE']) {
    t.ok(packed.has(`package/${path}`), path);
  }
  t.notOk([...packed.keys()].some((path) => /^package\/(src|test|node_modules)\//.test(path)));
  t.equal(JSON.parse(await packed.get('package/package.json')).scripts, undefined, 'nothing runs at install');
});

t.test('flags decide, `proxyctl create` is the same command, and the cd can be pasted', async (t) => {
  const cwd = tempDir(t);
  const name = "Zoë's $HOME proxy";
  const flags =
    '--template minimal --engine ultraviolet --transport bare --no-install --deploy nginx,systemd';
  const { code, stdout } = await cli(['create', name, ...flags.split(' ')], { cwd, env: { PORT: '1234' } });
  t.equal(code, 0);
  const dir = join(cwd, name);
  t.match(loadConfig({ dir, env: {} }), { engine: 'ultraviolet', transport: 'bare', trustProxy: true });
  t.same(readdirSync(join(dir, 'public')), ['index.html']);
  t.match(stdout, /To deploy with nginx:[^]*To deploy with systemd:/);
  t.notOk(existsSync(join(dir, '.proxyctl')), 'nothing of the user was replaced');
  const moved = await start('sh', ['-c', `${/^ {2}(cd .*)$/m.exec(stdout.split('To start')[1])[1]} && ls`], {
    cwd,
  }).done;
  t.match(moved.stdout, 'proxyctl.config.json');
});

t.test('any folder gives a name that npm takes', async (t) => {
  const names = { "Zoë's Proxy": 'zoe-s-proxy', '.hidden': 'hidden', 代理: 'my-proxy', proxyctl: 'my-proxy' };
  for (const [folder, name] of Object.entries(names)) t.equal(packageName(`/tmp/${folder}`), name);
});

t.test('a wrong call exits with 2, says the fix and writes nothing', async (t) => {
  const cwd = tempDir(t, {
    'full/notes.txt': 'mine',
    file: '',
    'later/package.json': '{"proxyctl":{"format":2}}',
  });
  const before = snapshot(cwd);
  for (const [args, message] of [
    [['full'], /full is not empty.*--force/],
    [['file', '--force'], /file is in the way/],
    [['file/below'], /file is in the way/],
    [[''], /name is empty/],
    [['new', '--engine', 'warp'], /scramjet, ultraviolet, sandbox, session/],
    [['new', '--deploy', 'heroku'], /nginx, caddy, systemd, docker/],
    [['new', '--template', 'classic', '--engine', 'sandbox'], /Ultraviolet alone/],
    [['new', '--template', 'minimal', '--from', 'full'], /Leave one out/],
    [['new', '--from', 'nowhere'], /there is no nowhere/],
    [['new', '--from', 'full'], /no index.html in full/],
    [['later', '--deploy', 'nginx'], /A later proxyctl/],
  ]) {
    const { code, stderr } = await create(cwd, ...args);
    t.match({ code, stderr }, { code: 2, stderr: message }, args.join(' '));
    t.equal(stderr.trim().split('\n').length, 1);
  }
  t.same(snapshot(cwd), before);
});

const LIVED_IN = {
  'package.json': '{ "name": "mine", "scripts": { "lint": "x" }, "dependencies": { "left-pad": "1" } }',
  'package-lock.json': '{}',
  '.gitignore': 'secrets',
  'public/index.html': 'my page',
  'public/mine.css': 'my style',
};

t.test('--force loses nothing', async (t) => {
  const dir = tempDir(t, LIVED_IN);
  const { code, stdout } = await create(dir, '.', '--force');
  t.equal(code, 0);
  t.notMatch(stdout, 'cd ');
  t.match(JSON.parse(read(dir, 'package.json')), {
    name: 'mine',
    scripts: { lint: 'x', start: 'proxyctl serve' },
    dependencies: { 'left-pad': '1', proxyctl: /^file:vendor\// },
  });
  t.match(read(dir, '.gitignore'), /^secrets\nnode_modules/);
  t.equal(read(dir, 'public/mine.css'), 'my style');
  t.equal(read(dir, /originals are in (.*)/.exec(stdout)[1], 'public/index.html'), 'my page');
});

t.test('a failed install leaves everything as it was', async (t) => {
  const env = withNpm(
    t,
    'mkdir node_modules; echo half > package-lock.json; echo "npm error no network"; exit 1',
  );
  const cwd = tempDir(t, LIVED_IN);
  const before = snapshot(cwd);
  for (const args of [['deep/new'], ['.', '--force']]) {
    const result = await cli(['create', ...args], { cwd, env });
    t.match(result, { code: 1, stdout: /^$/, stderr: /no network\n.*Nothing was left behind.*--no-install/ });
    t.same(snapshot(cwd), before, args.join(' '));
  }
});

t.test('so does Ctrl-C, and a write that fails half-way', async (t) => {
  const cwd = tempDir(t, { 'taken/public': 'a file where a folder must go' });
  const before = snapshot(cwd);
  const running = startCli(['create', 'new'], { cwd, env: withNpm(t, 'echo begun; exec sleep 600') });
  await until(() => running.output.stderr.includes('begun'));
  running.child.kill('SIGINT');
  t.match(await running.done, { code: 1, stderr: /Interrupted/ });
  t.match(await create(cwd, 'taken', '--force'), { code: 1, stderr: /^✖ Cannot write the project: .*\n$/ });
  t.same(snapshot(cwd), before);
});

t.test('--deploy on a project writes only its files, for its settings', async (t) => {
  const config = '{\n  // my port\n  "port": 4321, // odd\n}\n';
  const dir = tempDir(t, {
    'proxyctl.config.json': Buffer.from(`\ufeff${config}`, 'utf16le'),
    'public/index.html': 'mine',
  });
  const first = await create(dir, '--deploy', 'nginx');
  t.equal(first.code, 0);
  const [file] = /Wrote (.*)/.exec(first.stdout)[1].split(', ');
  t.match(read(dir, file), ':4321');
  t.match(read(dir, 'proxyctl.config.json'), /\/\/ my port[^]*4321, \/\/ odd/, 'comments stay');
  t.match(loadConfig({ dir, env: {} }), { port: 4321, trustProxy: true });
  t.same([existsSync(join(dir, 'package.json')), read(dir, 'public/index.html')], [false, 'mine']);

  const settled = snapshot(dir);
  t.equal((await create(dir, '.', '--deploy', 'nginx')).code, 0);
  t.same(snapshot(dir), settled, 'a second run changes nothing');

  writeFileSync(join(dir, file), 'edited');
  t.match(await create(dir, '.', '--deploy', 'nginx'), { code: 2, stderr: /would replace.*--force/ });
  const forced = await create(dir, '.', '--deploy', 'nginx', '--force');
  t.match(read(dir, file), ':4321');
  t.equal(read(dir, /originals are in (.*)/.exec(forced.stdout)[1], file), 'edited');
});

t.test('at a terminal it asks for what no flag gave', needs('script'), async (t) => {
  const cwd = tempDir(t, { 'full/file': '' });
  function atTerminal(flags) {
    const command = `stty cols 120 rows 40; "$NODE" "$BIN" --no-install ${flags}`;
    const env = { NODE: process.execPath, BIN: `${repoRoot}bin/create-proxy.js` };
    const running = start('script', ['-qec', command, '/dev/null'], { cwd, env, input: null });
    t.teardown(() => running.child.kill());
    const reply = async (question, keys) => {
      await until(() => running.output.stdout.includes(question), question);
      running.child.stdin.write(keys);
    };
    return { ...running, reply };
  }

  const asked = atTerminal('--transport epoxy');
  await asked.reply('Which folder?', 'full\r');
  await asked.reply('full is not empty', '2\r');
  await asked.reply('Which front end?', '\x1b[B\r');
  await asked.reply('Which engine', '\x1b[B\x1b[B\x1b[B\r');
  const { code, stdout } = await asked.done;
  t.equal(code, 0);
  t.notMatch(stdout, 'Which transport?');
  t.match(loadConfig({ dir: join(cwd, 'full2'), env: {} }), { engine: 'sandbox', transport: 'epoxy' });
  t.same(readdirSync(join(cwd, 'full2/public')), ['index.html']);

  const cancelled = atTerminal('other');
  await cancelled.reply('Which front end?', '\x03');
  t.match(await cancelled.done, { code: 1, stdout: /Nothing was written/ });
  t.notOk(existsSync(join(cwd, 'other')));

  t.match(await atTerminal('--yes').done, { code: 0, stdout: /cd my-proxy/ });
});
