import * as core from '../libcurl.js';
import { BareMuxTransport } from './adapter.js';

export default class extends BareMuxTransport {
  constructor(options?: { wisp?: string; websocket?: string }) {
    super('libcurl', options?.wisp ?? options?.websocket, core);
  }
}
