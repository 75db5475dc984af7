import { installGateway } from '../../../runtime/gateway.js';
import {
  renderScript,
  rewriteScript as parseScript,
  type ModuleRequest,
} from '../../../../web/rewrite/script.js';
import { here, send, timed } from './context.js';

export interface Rewritten {
  imports: ModuleRequest[];
  /** The code, with the specifier of each import replaced. */
  render(specifiers?: string[]): string;
}

/** What the page gets in place of a real location, or of another frame's window. */
export const standIns = new WeakMap<object, unknown>();

/** Code that does not parse is left as it is, for the browser to report in its own words. */
function rewrite(source: string, url: string, module: boolean): Rewritten {
  try {
    const script = parseScript(source, { module });
    if (script) {
      const render = (specifiers?: string[]): string =>
        renderScript(script, { url, specifier: (written, at) => specifiers?.[at] ?? written });
      return { imports: script.imports, render };
    }
  } catch (error) {
    const message = `A script of ${url} was not rewritten: ${(error as Error).message}`;
    send({ type: 'problem', kind: 'hook', message });
  }
  return { imports: [], render: () => source };
}

/** For a handler, or the text given to `eval`. */
export function rewriteScript(source: string, base: string = here.base()): string {
  return rewrite(source, base, false).render();
}

/** For a whole script, which the debugger and stack traces then know by its URL. */
export function rewriteFile(source: string, url: string, kind: 'script' | 'module'): Rewritten {
  const isWeb = url.startsWith('http');
  const name = isWeb ? url : here.url.href;
  const { imports, render } = timed('js', name, () =>
    rewrite(source, isWeb ? url : here.base(), kind === 'module'),
  );
  return {
    imports,
    render: (specifiers) => `${render(specifiers)}\n//# sourceURL=${name.replace(/\s/g, '')}`,
  };
}

export function installCode(modules: Pick<Parameters<typeof installGateway>[0], 'import' | 'meta'>): void {
  installGateway({
    ...modules,
    value: (real) => standIns.get(real as object) ?? real,
    navigate: (_, url) => Reflect.set((standIns.get(location) ?? {}) as object, 'href', url),
    rewrite: rewriteScript,
  });
}
