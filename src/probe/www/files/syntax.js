// Syntax of 2020 to 2025, around a use of `location` that a rewriter must still find.
class Recent {
  static #made = 0;
  static {
    Recent.#made ||= 1_000;
  }
  #where = globalThis?.location?.origin ?? 'nowhere';
  static describe(value) {
    return [#where in value, value.#where, Recent.#made, String(2n ** 64n)];
  }
}
window.recentSyntax = [
  ...Recent.describe(new Recent()),
  /[\p{L}--[a-z]]/v.test('É'),
  /(?<x>a)/d.exec('ba').indices.groups.x,
];
