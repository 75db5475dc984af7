import type * as Clack from '@clack/prompts';
import { UserError } from '../errors.js';
import type { EngineChoice, TransportChoice } from '../protocol/names.js';
import type { Template } from './choices.js';

export const DEFAULT_DIR = 'my-proxy';

/** For each choice, its options with their hints. The first is the default. */
const QUESTIONS = {
  template: {
    message: 'Which front end?',
    hints: {
      browser: 'a finished page with an address bar, switchers and panels',
      minimal: 'one short page to build on',
      classic: 'plain Ultraviolet and BareMux, as in the guides',
    } satisfies Record<Template, string>,
  },
  engine: {
    message: 'Which engine should a new visitor get?',
    hints: {
      auto: 'isolated where it can run, else scramjet',
      scramjet: 'in a service worker; sites share one origin',
      ultraviolet: 'in a service worker',
      sandbox: 'isolates pages, and works over plain HTTP',
      isolated: 'keeps sites apart; in public it needs a wildcard name',
      session: 'rewrites and keeps cookies on the server',
    } satisfies Record<EngineChoice, string>,
  },
  transport: {
    message: 'Which transport?',
    hints: {
      auto: 'the first of these that works',
      libcurl: 'TLS in the browser, over Wisp',
      epoxy: 'TLS in the browser, over Wisp',
      bare: 'needs no WebSocket, but the server sees the traffic',
    } satisfies Record<TransportChoice, string>,
  },
};
type Choice<K extends keyof typeof QUESTIONS> = keyof (typeof QUESTIONS)[K]['hints'];

export interface Asker {
  /** `objection` says what is wrong with a folder, if anything is. */
  folder(objection: (dir: string) => string | undefined): Promise<string>;
  choose<K extends keyof typeof QUESTIONS>(name: K): Promise<Choice<K>>;
  done(): void;
}

const defaults: Asker = {
  folder: async () => DEFAULT_DIR,
  choose: async (name) => Object.keys(QUESTIONS[name].hints)[0] as never,
  done() {},
};

function prompting(clack: typeof Clack): Asker {
  const output = process.stderr;
  let asked = false;
  async function ask<T>(prompt: () => Promise<T | symbol>): Promise<T> {
    if (!asked) clack.intro('A new proxy', { output });
    asked = true;
    const result = await prompt();
    if (typeof result === 'symbol') throw new UserError('Cancelled.', 'Nothing was written.');
    return result;
  }
  return {
    async folder(objection) {
      const orDefault = (text = ''): string => text.trim() || DEFAULT_DIR;
      const options = { message: 'Which folder?', placeholder: DEFAULT_DIR, defaultValue: DEFAULT_DIR };
      const validate = (text?: string): string | undefined => objection(orDefault(text));
      return orDefault(await ask<string>(() => clack.text({ ...options, validate, output })));
    },
    choose(name) {
      const { message, hints } = QUESTIONS[name];
      const options = Object.entries<string>(hints).map(([value, hint]) => ({ value, hint }));
      return ask(() => clack.select({ message, options, output })) as never;
    },
    done() {
      if (asked) clack.outro('Writing the project', { output });
    },
  };
}

/** Prompts when a person is at the terminal, and gives the defaults otherwise. */
export async function createAsker(takeDefaults: boolean): Promise<Asker> {
  const interactive = process.stdin.isTTY && process.stderr.isTTY && !takeDefaults;
  return interactive ? prompting(await import('@clack/prompts')) : defaults;
}
