import * as core from '../epoxy.js';
import { BareMuxTransport } from './adapter.js';

export default class extends BareMuxTransport {
  constructor(options?: { wisp?: string; websocket?: string }) {
    super('epoxy', options?.wisp ?? options?.websocket, core);
  }
}
