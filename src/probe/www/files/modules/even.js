import { odd } from './odd.js';

export let calls = 0;
export function even(n) {
  calls++;
  return n === 0 || odd(n - 1);
}
window.cycle = [even(4), calls];
