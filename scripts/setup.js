// Run before `npm start` and the tests, so that each works in a fresh clone.
import { buildIfStale, installIfStale } from './fresh.js';

installIfStale();
buildIfStale();

const tier = process.argv.find((arg) => arg.startsWith('--test='))?.slice('--test='.length);
if (tier) (await import('./test-programs.js')).installPrograms(tier);
