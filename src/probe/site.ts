import { createServer, type Server } from 'node:http';

/** The probe site, not listening. Egress hands it connections with `emit('connection', duplex)`. */
export function createProbeSite(): Server {
  return createServer((_request, response) => response.end('Not written yet.'));
}
