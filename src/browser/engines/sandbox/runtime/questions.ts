// What the host asks of the page, and what it is told of the page's errors.
import type { Question } from '../messages.js';
import { rewriteScript } from './code.js';
import { here, on, resolve, send } from './context.js';
import { listen } from './dom/events.js';
import { nativeEval } from './natives.js';

function answer(question: Question): unknown {
  if (question.ask === 'evaluate') return nativeEval(rewriteScript(question.js));
  if (question.ask === 'alive') return true;
  const declared = [...document.querySelectorAll<HTMLLinkElement>('link[rel~="icon" i][href]')].at(-1);
  return declared?.href ?? resolve('/favicon.ico', here.url.href)?.href ?? '';
}

function reply(id: number, ok: boolean, value: unknown): void {
  // What cannot be cloned goes as JSON, and what is not JSON either goes as text.
  for (const convert of [() => value, () => JSON.parse(JSON.stringify(value)), () => String(value)]) {
    try {
      return send({ type: 'answer', id, ok, value: convert() });
    } catch {
      continue;
    }
  }
  send({ type: 'answer', id, ok, value: undefined });
}

export function installQuestions(): void {
  on('question', async ({ id, question }) => {
    try {
      reply(id, true, await answer(question));
    } catch (error) {
      reply(id, false, error);
    }
  });
  listen(
    'error',
    (event) =>
      event instanceof ErrorEvent && send({ type: 'problem', kind: 'error', message: event.message }),
  );
  listen('unhandledrejection', ({ reason }: PromiseRejectionEvent) =>
    send({ type: 'problem', kind: 'rejection', message: String(reason?.message ?? reason) }),
  );
}
