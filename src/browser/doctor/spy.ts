// Runs before a site's own scripts, and tells doctor what they do. It listens at the browser's APIs, so it
// does not matter how the site loads or names its libraries.
import type { Sighting, SpySettings } from '../../protocol/trials.js';
import { globalConfigs, runtimeName, watchConfigs } from './engines.js';
import { watchWaits } from './waits.js';

type Report = (sighting: Sighting) => void;

const scope = globalThis;
const newId = (): string => Math.random().toString(36).slice(2);

// Taken now: in a proxied page, an engine makes both of these tell of the destination.
const NativeUrl = URL;
const baseOf = 'Node' in scope ? Object.getOwnPropertyDescriptor(Node.prototype, 'baseURI')!.get! : undefined;
const absolute = (url: unknown, base: string = baseOf!.call(document)): string =>
  new NativeUrl(String(url), base).href;

export const describe = (error: unknown): string => String((error as Error | undefined)?.message ?? error);

function watchMux(report: Report, { wisp, bare }: SpySettings): void {
  const listeners = new WeakMap<MessagePort, (data: { type?: string; error?: unknown }) => void>();
  scope.MessageChannel = new Proxy(MessageChannel, {
    construct(target) {
      const channel = new target();
      channel.port1.addEventListener('message', ({ data }) => listeners.get(channel.port2)?.(data));
      return channel;
    },
  });
  MessagePort.prototype.postMessage = new Proxy(MessagePort.prototype.postMessage, {
    apply(post, port, args) {
      const { message, port: reply } = args[0] ?? {};
      if (reply instanceof MessagePort && message?.type === 'set' && Array.isArray(message.client?.args)) {
        const given = message.client.args;
        if (bare && typeof given[0] === 'string') given[0] = bare;
        for (const key of ['wisp', 'websocket'])
          if (wisp && given[0]?.[key]) given[0] = { ...given[0], [key]: wisp };
        const call = { type: 'transport', id: newId(), text: JSON.stringify(message.client) } as const;
        report({ ...call, state: 'pending' });
        listeners.set(reply, ({ type, error }) =>
          report(
            type === 'error'
              ? { ...call, state: 'failed', error: describe(error) }
              : { ...call, state: 'done' },
          ),
        );
      }
      return Reflect.apply(post, port, args);
    },
  });
  if (!('SharedWorker' in scope)) return;
  scope.SharedWorker = new Proxy(SharedWorker, {
    construct(target, args: [string, string?]) {
      const worker = new target(...args);
      report({ type: 'busy', url: absolute(args[0]) });
      if (args[1] !== 'bare-mux-worker') return worker;
      const sighting = { type: 'shared', id: newId(), url: absolute(args[0]) } as const;
      report({ ...sighting, state: 'pending' });
      worker.addEventListener('error', () => report({ ...sighting, state: 'failed' }));
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => report({ ...sighting, state: 'done' });
      worker.port.postMessage({ message: { type: 'ping' }, port: port2 }, [port2]);
      return worker;
    },
  });
}

function watchWorkers(report: Report): void {
  if (!('ServiceWorkerContainer' in scope)) return;
  const { prototype } = ServiceWorkerContainer;
  prototype.register = new Proxy(prototype.register, {
    apply(register, container, args: [string, RegistrationOptions?]) {
      const result = register.apply(container, args);
      const url = absolute(args[0]);
      const sighting = {
        type: 'register',
        id: newId(),
        url,
        text: args[1]?.scope === undefined ? absolute('.', url) : absolute(args[1].scope),
      } as const;
      report({ ...sighting, state: 'pending' });
      result.then(
        ({ installing, waiting, active }) => {
          const worker = active ?? installing ?? waiting;
          const tell = (): void => {
            const state = worker?.state ?? 'redundant';
            report({
              ...sighting,
              state: state === 'activated' ? 'done' : state === 'redundant' ? 'dropped' : 'installing',
            });
          };
          worker?.addEventListener('statechange', tell);
          tell();
        },
        (error) => report({ ...sighting, state: 'failed', error: describe(error) }),
      );
      return result;
    },
  });
}

function watchStorage(report: Report): void {
  IDBFactory.prototype.open = new Proxy(IDBFactory.prototype.open, {
    apply(open, factory, args: [string]) {
      const request = open.apply(factory, args);
      const id = newId();
      report({ type: 'busy', id, state: 'pending' });
      for (const name of ['success', 'error', 'blocked']) {
        request.addEventListener(name, () => report({ type: 'busy', id, state: 'done' }));
      }
      return request;
    },
  });
}

export function spy(send: Report, settings: SpySettings): void {
  const known = new Set<string>();
  const tell = (text: string): void => {
    if (!known.has(text)) send({ type: 'config', text, url: baseOf!.call(document) });
    known.add(text);
  };
  const look = (): void => globalConfigs().forEach(tell);
  const report: Report = (sighting) => {
    look();
    send(sighting);
  };
  watchMux(report, settings);
  watchWorkers(report);
  watchStorage(report);
  watchConfigs(tell);
  for (const type of ['DOMContentLoaded', 'load', 'keydown']) addEventListener(type, look, true);
  addEventListener('securitypolicyviolation', (event) => {
    const { disposition, effectiveDirective, blockedURI } = event as SecurityPolicyViolationEvent;
    if (disposition === 'enforce') report({ type: 'violation', url: blockedURI, text: effectiveDirective });
  });

  // Taken now, before an engine wraps them. A timer outlives document.open(), as an observer does not.
  const byId = Document.prototype.getElementById;
  const stop = clearInterval;
  let running: string | undefined;
  const timer = setInterval(() => {
    if (
      !running &&
      byId.call(document, 'stage') &&
      byId.call(document, 'progress') &&
      byId.call(document, 'report')?.firstChild
    ) {
      send({ type: 'probing', id: (running = newId()), state: 'pending', text: runtimeName() });
    }
    const text = running && byId.call(document, 'results')?.textContent;
    if (!text) return;
    stop(timer);
    send({ type: 'results', id: running, state: 'done', text });
  }, 40);
  // Last, so that the timer above is not taken for the page's.
  watchWaits();
}
