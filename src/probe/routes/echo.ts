import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { allowCors, Refusal, sendJson, type Route, type Visit } from '../exchange.js';

const MAX_ECHO = 1024 * 1024;
const MAX_UPLOAD = 64 * 1024 * 1024;

export interface SeenRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
  /** The fields of a form. A file is given as `name (type): text`. */
  form?: [string, string][];
}

/** A body over the limit is read to its end and dropped, so that its sender gets to see the refusal. */
async function readBody(
  request: IncomingMessage,
  limit: number,
  take: (chunk: Buffer) => void,
): Promise<number> {
  let length = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length <= limit) take(chunk);
  }
  if (length > limit) throw new Refusal(413, `This URL takes a body of at most ${limit} bytes.`);
  return length;
}

async function parseForm(type: string, body: Buffer): Promise<SeenRequest['form']> {
  if (!/^(multipart\/form-data|application\/x-www-form-urlencoded)/i.test(type)) return undefined;
  const fields: [string, string][] = [];
  // A body that is not the form that it claims to be is still echoed.
  const form = await new Response(body, { headers: { 'content-type': type } })
    .formData()
    .catch(() => undefined);
  for (const [name, value] of form ?? []) {
    if (fields.length === 100) break;
    fields.push([
      name,
      typeof value === 'string' ? value : `${value.name} (${value.type}): ${await value.text()}`,
    ]);
  }
  return form && fields;
}

export async function describeRequest({ request }: Visit): Promise<SeenRequest> {
  const chunks: Buffer[] = [];
  await readBody(request, MAX_ECHO, (chunk) => chunks.push(chunk));
  const body = Buffer.concat(chunks);
  const { method = '', url = '', headers } = request;
  return {
    method,
    url,
    headers,
    body: body.toString(),
    form: await parseForm(headers['content-type'] ?? '', body),
  };
}

export const echoRoutes: Record<string, Route> = {
  async echo(visit) {
    allowCors(visit);
    sendJson(visit.response, await describeRequest(visit));
  },

  /** Answers the length of the body and a checksum that a page can work out without `crypto.subtle`. */
  async upload({ request, response }) {
    let sum = 0;
    const length = await readBody(request, MAX_UPLOAD, (chunk) => {
      for (let index = 0; index < chunk.length; index++) sum = (Math.imul(sum, 31) + chunk[index]!) | 0;
    });
    sendJson(response, { length, sum });
  },
};
