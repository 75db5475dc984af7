// Runs each test file as plain `node FILE`. tap's own runner spends seconds on each, for loaders and
// coverage hooks that these tests do not use.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Parser } from 'tap-parser';
import { buildIfStale, root } from './fresh.js';
import { inLanes } from './test-lanes.js';

const USAGE = `Usage: npm test -- [options] [files or folders]

  --full          add the *.full.js files, as "npm run test:full" does
  --skip-quick    leave out the *.test.js files
  --grep PATTERN  run only the top-level tests whose names match
  --bail          stop after the first file that fails
  --serial        run one file at a time
  --verbose       print every assertion, and each test's time`;

const FILE_TIMEOUT_SECONDS = 600;

function refuse(message) {
  console.error(`✖ ${message}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const flag = { type: 'boolean' };
  const options = { full: flag, 'skip-quick': flag, bail: flag, serial: flag, verbose: flag, help: flag };
  try {
    return parseArgs({ options: { ...options, grep: { type: 'string' } }, allowPositionals: true });
  } catch (error) {
    refuse(error.message);
  }
}

/** A file that is named runs whatever its tier. */
function findFiles(paths, suffixes) {
  return paths.flatMap((path) => {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found) refuse(`There is no ${path}.`);
    if (found.isFile()) return resolve(path);
    const names = readdirSync(path, { recursive: true }).sort();
    return suffixes
      .flatMap((suffix) => names.filter((name) => name.endsWith(suffix)))
      .map((name) => resolve(path, name));
  });
}

/** Gives the file's counts, and a report of each failure and skip. */
async function runFile(file, { grep, verbose }) {
  const result = { file, passed: 0, failures: [], skips: [] };
  const env = { ...process.env, TAP_TIMEOUT: FILE_TIMEOUT_SECONDS, ...(grep && { TAP_GREP: `/${grep}/` }) };
  const started = performance.now();
  const child = spawn(process.execPath, [file], { cwd: root, env, stdio: ['ignore', 'pipe', 'inherit'] });
  // tap's own timer cannot fire in a process that spins.
  const deadline = setTimeout(() => child.kill('SIGKILL'), (FILE_TIMEOUT_SECONDS + 10) * 1000);
  const parser = new Parser();
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  if (verbose) child.stdout.pipe(process.stdout, { end: false });
  parser.on('result', ({ ok, skip, todo, fullname }) => {
    if (skip || todo) {
      if (!String(skip).startsWith('filter')) result.skips.push(`${fullname}: ${skip || todo}`);
    } else if (ok) result.passed++;
    else result.failures.push(fullname);
  });
  const [code, signal] = await once(child, 'close');
  clearTimeout(deadline);
  parser.end(output);
  if (result.failures.length === 0) {
    if (code !== 0 || !parser.ok) result.failures.push(`it ended early, with ${signal ?? `code ${code}`}`);
    else if (!grep && result.passed + result.skips.length === 0) result.failures.push('it asserts nothing');
  }
  return { ...result, details: failureDetails(output), seconds: (performance.now() - started) / 1000 };
}

/** Each "not ok" line with the YAML under it, but for the tests that only enclose a failure. */
function failureDetails(tap) {
  const blocks = tap.match(/^( *)not ok .*\n(\1 {2}---\n(.*\n)*?\1 {2}\.\.\.\n)?/gm) ?? [];
  return blocks.filter((block) => !/^.* # time=\S+\n/.test(block)).join('');
}

function printFile({ file, passed, failures, skips, details, seconds }, { verbose }) {
  const counts = [
    `${passed} passed`,
    failures.length && `${failures.length} failed`,
    skips.length && `${skips.length} skipped`,
  ];
  const time = `${seconds.toFixed(1)} s`.padStart(7);
  console.log(`${failures.length ? '✖' : '✔'} ${time}  ${file}: ${counts.filter(Boolean).join(', ')}`);
  if (details && !verbose) console.log(details);
}

function printSummary(results) {
  const all = (kind) => results.flatMap((result) => result[kind].map((name) => `${result.file}: ${name}`));
  const sum = (field) => results.reduce((total, result) => total + result[field], 0);
  const [skips, failures] = [all('skips'), all('failures')];
  console.log();
  for (const skip of skips) console.log(`– ${skip}`);
  for (const failure of failures) console.log(`✖ ${failure}`);
  console.log(
    `${sum('passed')} assertions passed, ${failures.length} failed and ${skips.length} were skipped, ` +
      `in ${results.length} ${results.length === 1 ? 'file' : 'files'} and ${Math.round(process.uptime())} s.`,
  );
}

const { values: options, positionals } = readArguments();
if (options.help) {
  console.log(USAGE);
  process.exit();
}
const suffixes = [!options['skip-quick'] && '.test.js', options.full && '.full.js'].filter(Boolean);
const files = findFiles(positionals.length ? positionals : [join(root, 'test')], suffixes);
if (files.length === 0) refuse('No test file is there in that tier.');

buildIfStale();
const results = [];
async function run(path) {
  if (options.bail && results.some(({ failures }) => failures.length)) return;
  const result = await runFile(relative(root, path), options);
  results.push(result);
  printFile(result, options);
}

// A file of the full tier runs alone, since it may load the machine or rebuild dist/.
const serial = options.serial || options.verbose || availableParallelism() < 2;
const shared = files.filter((file) => !serial && file.endsWith('.test.js'));
await inLanes(shared, run);
for (const file of files) if (!shared.includes(file)) await run(file);
printSummary(results);
if (options.grep && results.every(({ passed, failures, skips }) => !passed && !failures[0] && !skips[0]))
  refuse(`No test's name matches ${options.grep}.`);
process.exitCode = results.some(({ failures }) => failures.length) ? 1 : 0;
