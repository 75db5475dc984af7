import type { Global } from '../../page/types.js';
import { wrapMethod } from './intercept.js';

/** Libraries find their images by reading one back. The engines mend only `getPropertyValue`. */
export function mendComputedStyle(global: Global, prefix: string): void {
  const handler: ProxyHandler<CSSStyleDeclaration> = {
    get(style, key) {
      const value = Reflect.get(style, key) as unknown;
      if (typeof value === 'function' && key !== 'constructor') return value.bind(style);
      if (typeof value !== 'string' || !value.includes(prefix)) return value;
      return style.getPropertyValue(String(key).replace(/[A-Z]/g, '-$&').toLowerCase()) || value;
    },
  };
  wrapMethod(global, 'getComputedStyle', (stock, args) => new Proxy(stock(...args), handler));
}
