import { rewriteJs, type Rewritten } from '../rewrite/js.js';
import { here, send, timed } from './context.js';

/** Code that does not parse is left as it is, for the browser to report in its own words. */
function rewrite(source: string, base: string, kind: 'script' | 'module'): Rewritten {
  try {
    return rewriteJs(source, base, kind);
  } catch (error) {
    send({
      type: 'problem',
      kind: 'hook',
      message: `A script of ${base} was not rewritten: ${(error as Error).message}`,
    });
    return { imports: [], render: () => source };
  }
}

/** For a handler, or the text given to `eval`. */
export function rewriteScript(source: string, base: string = here.base()): string {
  return rewrite(source, base, 'script').render();
}

/** For a whole script, which the debugger and stack traces then know by its address. */
export function rewriteFile(source: string, url: string, kind: 'script' | 'module'): Rewritten {
  const isWeb = url.startsWith('http');
  const name = isWeb ? url : here.url.href;
  const { imports, render } = timed('js', name, () => rewrite(source, isWeb ? url : here.base(), kind));
  return {
    imports,
    render: (specifiers) => `${render(specifiers)}\n//# sourceURL=${name.replace(/\s/g, '')}`,
  };
}
