import chalk, { Chalk, chalkStderr, type ChalkInstance } from 'chalk';

// chalk notices pipes by itself, but not NO_COLOR.
const respectful = (instance: ChalkInstance): ChalkInstance =>
  process.env.NO_COLOR ? new Chalk({ level: 0 }) : instance;

/** For stdout. */
export const colors: ChalkInstance = respectful(chalk);
/** For stderr. */
export const errorColors: ChalkInstance = respectful(chalkStderr);
