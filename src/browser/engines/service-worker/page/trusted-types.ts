// The engines' hooks take only strings, and no page here has a policy that wants more.
import { hookMethod, hookProperty } from '../../../runtime/hook.js';
import type { Global } from './types.js';

export function patchTrustedTypes(global: Global): void {
  const prototypeOf = (name: string): object | undefined => Reflect.get(global, name)?.prototype;
  for (const name of ['createHTML', 'createScript', 'createScriptURL'])
    hookMethod(prototypeOf('TrustedTypePolicy'), name, (_, args, native) => String(native(...args)));
  for (const name of ['emptyHTML', 'emptyScript'])
    hookProperty(prototypeOf('TrustedTypePolicyFactory'), name, { get: () => '' });
}
