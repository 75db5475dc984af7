import { defineGlobal, hookMethod } from '../../../../runtime/hook.js';
import { mustResolve, send } from '../context.js';
import { family } from '../family.js';
import { navigate } from '../navigation.js';
import { openPopup } from '../popups.js';
import { findFrame } from '../targets.js';
import { windowOf } from './windows.js';

export function installOpen(): void {
  hookMethod(window, 'open', (_, [given, target, features]) => {
    const url = given ? mustResolve(given) : undefined;
    const [name, options] = [`${target || '_blank'}`, `${features ?? ''}`];
    const cutOff = /\bno(opener|referrer)\b(?!\s*=\s*(?:no|0|false))/i.test(options);
    const frame = findFrame(name) ?? openPopup(name, options, !cutOff);
    if (url && url.href !== 'about:blank')
      navigate(url, { frame, referrerPolicy: /noreferrer/i.test(options) ? 'no-referrer' : undefined });
    return cutOff ? null : windowOf(frame);
  });
  hookMethod(window, 'close', () => send({ type: 'close', frame: family.own }));
  defineGlobal('opener', family.opener ? windowOf(family.opener) : null);
}
