/* eslint-disable @typescript-eslint/no-explicit-any -- a hook may intercept anything */

export interface ProxyCtx {
  fn: (...args: any[]) => any;
  this: any;
  args: any[];
  newTarget: any;
  /** Answers without calling the original. */
  return(value: any): void;
  call(): any;
}

export interface ProxyHandlers {
  construct?(ctx: ProxyCtx): any;
  apply?(ctx: ProxyCtx): any;
}

export interface TrapCtx<T> {
  this: any;
  get(): T;
  set(value: T): void;
}

export interface Trap<T> {
  enumerable?: boolean;
  configurable?: boolean;
  get?(ctx: TrapCtx<T>): T;
  set?(ctx: TrapCtx<T>, value: T): void;
}

/** Scramjet, inside one proxied page or worker. A name is a path from the global: `Navigator.prototype.language`. */
export interface ScramjetClient {
  global: typeof globalThis;
  get url(): URL;
  set url(url: URL | string);
  natives: {
    call(name: string, that: any, ...args: any[]): any;
    construct(name: string, ...args: any[]): any;
  };
  descriptors: {
    get(name: string, that: any): any;
    set(name: string, that: any, value: any): void;
  };
  Proxy(name: string | string[], handlers: ProxyHandlers): void;
  Trap<T>(name: string | string[], trap: Trap<T>): PropertyDescriptor | undefined;
  RawProxy(target: any, property: string, handlers: ProxyHandlers): void;
  RawTrap<T>(target: any, property: string, trap: Trap<T>): PropertyDescriptor | undefined;
}

/** The exports of a file in `scramjet.hooks`. */
export interface ScramjetModule {
  /** Lower runs first. The default is 0. */
  order?: number;
  enabled?(client: ScramjetClient): boolean | undefined;
  /** Runs in place of `default` where `enabled` says no. */
  disabled?(client: ScramjetClient, self: typeof globalThis): void;
  default(client: ScramjetClient, self: typeof globalThis): void;
}
