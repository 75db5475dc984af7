// The text of script elements, by every way in and out. Libraries that swap pages copy it to a new element.
import { scriptKind } from '../../../../web/rewrite/attributes.js';
import { hookArguments, hookProperty } from '../../../runtime/hook.js';
import type { Realm } from './types.js';

// Taken before the engine hooks it.
const content = Object.getOwnPropertyDescriptor(globalThis.Node?.prototype ?? {}, 'textContent');

const given = new WeakMap<Element, { source: string; code: string }>();

const runs = (script: Element): boolean =>
  /^(classic|module)$/.test(scriptKind(script.getAttribute('type')) ?? '');

/** As the site wrote it. */
export function sourceOf({ global, engine }: Realm, script: Element): string {
  const code = content!.get!.call(script) as string;
  const known = given.get(script);
  if (known?.code === code) return known.source;
  return code && runs(script) ? engine.sourceOfScript(global, script, code) : code;
}

export function patchScripts(realm: Realm): void {
  const { global, engine } = realm;
  const { prototype } = global.HTMLScriptElement;
  const rewrite = (script: Element, source: string): string => {
    const isModule = scriptKind(script.getAttribute('type')) === 'module';
    const code = source && runs(script) ? engine.rewriteScript(global, source, isModule) : source;
    given.set(script, { source, code });
    return code;
  };
  for (const name of ['text', 'textContent', 'innerText', 'innerHTML']) {
    hookProperty(prototype, name, {
      get: (script) => sourceOf(realm, script),
      set: (script, text) => content!.set!.call(script, rewrite(script, String(text ?? ''))),
    });
  }
  for (const name of ['appendChild', 'insertBefore', 'append', 'prepend', 'replaceChildren']) {
    hookArguments(prototype, name, (args, script) => {
      if (typeof args[0] === 'string') args[0] = rewrite(script, args[0]);
      else if (args[0]?.nodeName === '#text') args[0].data = rewrite(script, args[0].data);
    });
  }
}
