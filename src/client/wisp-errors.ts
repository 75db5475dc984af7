import { CLOSE_REASONS, closeReasonOf, type CloseReason } from '../protocol/wisp.js';
import { CHECK_PEER, ClientError, LOGIN_FIX, POLICY_FIX, type FailureCode, type Layer } from './errors.js';

const MEANINGS: Record<CloseReason, [Layer, FailureCode, string]> = {
  unknown: ['relay', 'failed', "The relay's log may say more."],
  voluntary: ['destination', 'reset', CHECK_PEER.destination],
  // wisp-js also says this of every connection that it could not make.
  network: ['destination', 'reset', CHECK_PEER.destination],
  incompatible: ['relay', 'protocol', 'Try it over Bare.'],
  invalid: ['policy', 'blocked', 'Check the host and the port.'],
  unreachable: ['destination', 'unreachable', CHECK_PEER.destination],
  timeout: ['destination', 'timeout', CHECK_PEER.destination],
  refused: ['destination', 'refused', CHECK_PEER.destination],
  idle: ['destination', 'timeout', CHECK_PEER.destination],
  blocked: ['policy', 'blocked', POLICY_FIX],
  throttled: ['relay', 'throttled', 'Wait, or raise its limits.'],
  clientError: ['relay', 'protocol', CHECK_PEER.relay],
  wrongPassword: ['login', 'unauthorized', LOGIN_FIX],
  wrongSignature: ['login', 'unauthorized', LOGIN_FIX],
  passwordRequired: ['login', 'unauthorized', LOGIN_FIX],
};

/** `event` begins the sentence, such as "The relay closed the stream to example.com:443". */
export function decodeWispClose(wispReason: number, event: string): ClientError {
  const reason = closeReasonOf(wispReason);
  const [layer, code, fix] = MEANINGS[reason ?? 'unknown'];
  const text = reason ? CLOSE_REASONS[reason].text : 'a reason that no specification names';
  const message = `${event}: ${text} (Wisp close 0x${wispReason.toString(16).padStart(2, '0')}).`;
  return new ClientError({ layer, code, message, fix, wispReason });
}
