// The ways to run text as code, but for `eval`, which the rewriter finds.
import { rewriteScript } from '../code.js';
import { defineGlobal, hookMethod, override } from '../../../../runtime/hook.js';
import { nativeEval } from '../natives.js';

export function installFunction(): void {
  const samples = [function () {}, async function () {}, function* () {}, async function* () {}];
  for (const { constructor } of samples) {
    const build = (made: object): object => {
      const source = `(${made})`;
      const rewritten = rewriteScript(source);
      return rewritten === source ? made : nativeEval(rewritten);
    };
    const hooked = new Proxy(constructor, {
      apply: (native, _, args) => build(native(...args)),
      construct: (native, args, target) => build(Reflect.construct(native, args, target)),
    });
    override(constructor.prototype, { constructor: hooked });
    if (constructor === Function) defineGlobal('Function', hooked);
  }
  for (const name of ['setTimeout', 'setInterval']) {
    hookMethod(globalThis, name, (_, [run, ...rest], native) =>
      native(typeof run === 'string' ? rewriteScript(run) : run, ...rest),
    );
  }
}
