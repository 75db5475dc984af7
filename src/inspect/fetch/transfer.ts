import { ClientError } from '../../client/errors.js';
import { headerValue } from '../../client/headers.js';
import { stopwatch } from '../../client/limits.js';
import type { HeaderList, Route, RouteName, Timings } from '../../client/types.js';
import { withoutCredentials } from '../input.js';
import { failureOf, plural, type Failure } from '../output.js';
import type { Plan } from './plan.js';
import { firstStep, headersFor, nextStep, redirectError, type Step } from './redirects.js';

export interface Hop {
  method: string;
  url: string;
  status: number;
  statusText: string;
  headers: HeaderList;
  timings: Timings & { total: number };
  /** Whether it was a redirect that we went on from. */
  followed: boolean;
}

export interface Result {
  url: string;
  via: RouteName;
  ok: boolean;
  /** Of the last response, if one came. */
  status: number | null;
  bytes: number;
  ms: number;
  hops: Hop[];
  error?: Failure;
}

export interface Receiver {
  /** A response began. Its body comes next, unless it is followed. */
  response?(hop: Hop): Promise<void> | void;
  /** The transfer waits for a promise that this returns. */
  data(chunk: Buffer): Promise<void> | void;
  /** A response ended, or broke off. */
  hop?(hop: Hop): void;
}

/** One URL to its end, through its redirects. A failure is part of the result. */
export async function transfer(route: Route, first: URL, plan: Plan, receiver: Receiver): Promise<Result> {
  const url = withoutCredentials(first);
  const result: Result = { url, via: route.name, ok: false, status: null, bytes: 0, ms: 0, hops: [] };
  const [limits, elapsed] = [plan.limits(), stopwatch()];

  async function send(step: Step): Promise<Step | undefined> {
    const method = step.custom ?? step.kind;
    const { body, timings, ...head } = await route.request(step.url, {
      ...limits,
      method,
      headers: headersFor(plan, step, first),
      body: step.kind === 'POST' ? plan.body : undefined,
      tls: plan.tls,
    });
    const reading = stopwatch();
    const redirects = plan.follow && head.status >= 300 && head.status < 400;
    const location = redirects ? headerValue(head.headers, 'location') : undefined;
    const hop: Hop = {
      method,
      url: step.url.href,
      ...head,
      timings: { ...timings, total: 0 },
      followed: Boolean(location),
    };
    result.hops.push(hop);
    result.status = hop.status;
    try {
      await receiver.response?.(hop);
      if (location) return nextStep(plan, step, hop.status, location);
      if (plan.failOnStatus && hop.status >= 400) {
        const message = `${step.url.host} answered ${hop.status} ${hop.statusText}`.trim();
        throw new ClientError({ layer: 'destination', code: 'status', message: `${message}.`, fix: '' });
      }
      for await (const chunk of body as AsyncIterable<Buffer>) {
        result.bytes += chunk.length;
        await receiver.data(chunk);
      }
      return undefined;
    } finally {
      body.destroy();
      hop.timings.total = Math.round(((timings.firstByte ?? 0) + reading()) * 10) / 10;
      receiver.hop?.(hop);
    }
  }

  try {
    let step: Step | undefined = firstStep(plan, first);
    while ((step = await send(step))) {
      if (result.hops.length <= plan.maxRedirects) continue;
      const next = step.url.href;
      const fix = result.hops.some((hop) => hop.url === next)
        ? `It is a loop, back to ${next}; the site may want a cookie.`
        : 'Raise --max-redirs to follow more.';
      throw redirectError(
        `${first.host} still redirects after ${plural(plan.maxRedirects, 'redirect')}.`,
        fix,
      );
    }
    result.ok = true;
  } catch (error) {
    result.error = failureOf(error);
  }
  return { ...result, ms: elapsed() };
}
