import type { Global } from './types.js';
import { hookMethod } from '../../../runtime/hook.js';

/** Libraries find their images by reading one back. The engines patch only `getPropertyValue`. */
export function patchComputedStyle(global: Global, prefix: string): void {
  const handler: ProxyHandler<CSSStyleDeclaration> = {
    get(style, key) {
      const value = Reflect.get(style, key) as unknown;
      if (typeof value === 'function' && key !== 'constructor') return value.bind(style);
      if (typeof value !== 'string' || !value.includes(prefix)) return value;
      return style.getPropertyValue(String(key).replace(/[A-Z]/g, '-$&').toLowerCase()) || value;
    },
  };
  hookMethod(global, 'getComputedStyle', (_self, args, stock) => new Proxy(stock(...args), handler));
}
