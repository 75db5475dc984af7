import { ALL_PARTS } from '../../protocol/trial-verdicts.js';
import { parseResults, probePage, tryCodec, type Trial, type TrialOptions } from '../../protocol/trials.js';
import type { ProxyFrame } from '../client.js';
import { asProxyError, type ProxyError } from '../errors.js';

const HAS_BEGUN = `Boolean(document.getElementById('report')?.firstChild)`;
const READ_RESULTS = `document.title === 'done' && document.getElementById('results').textContent`;

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

async function browse(frame: ProxyFrame, trial: Trial, { password, timeout }: TrialOptions): Promise<void> {
  const manifest = await frame.ready;
  const open = (): Promise<void> => frame.navigate_to(probePage(manifest.probeUrl, ALL_PARTS, timeout / 3));
  await open().catch(async (error: ProxyError) => {
    if (error.layer !== 'login' || !password) throw error;
    await frame.login(password);
    await open();
  });
  trial.loaded = true;
  if (!(await frame.eval_js(HAS_BEGUN))) throw new Error('The page came, but its scripts did not run.');
  let text: unknown;
  while (frame.iframe.isConnected && !(text = await frame.eval_js(READ_RESULTS))) await sleep(25);
  trial.results = parseResults(String(text));
  if (trial.engine !== 'scramjet' && trial.engine !== 'ultraviolet') return;
  const { encode, decode } = await frame.debug();
  const prefix = encode(manifest.probeUrl).includes(location.origin) ? '' : location.origin;
  trial.codec = tryCodec({ encode, decode: (text) => decode(prefix + text) }, true, prefix);
}

/** Opens the probe page with one engine and one transport, through the site's own ProxyFrame. It never rejects. */
export async function runTrial(options: TrialOptions): Promise<Trial> {
  const { client, engine, transport, timeout } = options;
  const trial: Trial = { engine, transport, loaded: false, ms: 0 };
  const began = performance.now();
  let frame: ProxyFrame | undefined;
  try {
    const module = (await import(client)) as { ProxyFrame: typeof ProxyFrame };
    frame = new module.ProxyFrame({ engine, transport: transport ?? undefined });
    // Out of sight, but laid out: a frame that is not shown loads no CSS images.
    frame.iframe.style.cssText = 'position: fixed; top: 0; opacity: 0; pointer-events: none';
    frame.iframe.inert = true;
    document.body.append(frame.iframe);
    const late = sleep(timeout).then(() => {
      const what = trial.loaded ? 'The page came, but its scripts did not finish' : 'No page came';
      const message = `${what} within ${timeout / 1000} s.`;
      throw {
        layer: trial.loaded ? 'engine' : 'transport',
        code: 'timeout',
        message,
        fix: "Try again; the browser's console may say more.",
      };
    });
    await Promise.race([browse(frame, trial, options), late]);
  } catch (error) {
    // The site's ProxyError is another class than the one in this bundle.
    const { layer, code, message, fix } = (error as ProxyError)?.layer
      ? (error as ProxyError)
      : asProxyError(error, 'engine');
    trial.failure = { layer, code, message, fix };
  }
  trial.ms = Math.round(performance.now() - began);
  const session = frame?.session;
  frame?.destroy();
  if (session) await fetch(new URL(`../deletesession?id=${session}`, client)).catch(() => {});
  return trial;
}
