// What the host asks of the page, and what it is told of the page's errors.
import type { Question } from '../messages.js';
import { ownFunctions } from './calls.js';
import { rewriteScript } from './code.js';
import { here, on, resolve, send, unsupported } from './context.js';
import { listen } from './dom/events.js';
import { nativeEval } from './natives.js';

function resultOf(question: Question): unknown {
  if (question.ask === 'evaluate') return nativeEval(rewriteScript(question.js));
  if (question.ask === 'alive') return true;
  if (question.ask === 'functions') return ownFunctions();
  const declared = [...document.querySelectorAll<HTMLLinkElement>('link[rel~="icon" i][href]')].at(-1);
  return declared?.href ?? resolve('/favicon.ico', here.url.href)?.href ?? '';
}

function reply(id: number, ok: boolean, value: unknown): void {
  // What cannot be cloned goes as JSON, and what is not JSON either goes as text.
  for (const convert of [() => value, () => JSON.parse(JSON.stringify(value)), () => String(value)]) {
    try {
      return send({ type: 'reply', id, ok, value: convert() });
    } catch {
      continue;
    }
  }
  send({ type: 'reply', id, ok, value: undefined });
}

export function installQuestions(): void {
  on('question', async ({ id, question }) => {
    try {
      reply(id, true, await resultOf(question));
    } catch (error) {
      reply(id, false, error);
    }
  });
  const report = (kind: 'error' | 'rejection', message: string): void => {
    send({ type: 'problem', kind, message });
    // These are absent so that a test for them fails. A page that fails over one needs it.
    if (/serviceWorker|\(reading '(?:register|getRegistrations?)'\)/.test(message))
      unsupported('service-worker');
    else if (/RTCPeerConnection|WebTransport/.test(message)) unsupported('direct-connection');
    else if (/\bcaches is not defined|\(reading '(?:getDirectory|estimate|persist)'\)/.test(message))
      unsupported('storage');
  };
  listen('error', (event) => event instanceof ErrorEvent && report('error', event.message));
  listen('unhandledrejection', ({ reason }: PromiseRejectionEvent) =>
    report('rejection', String(reason?.message ?? reason)),
  );
}
