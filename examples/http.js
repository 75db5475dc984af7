import { createServer } from 'node:http';
import { attach } from 'proxyctl';
import { WebSocketServer } from 'ws';

const server = createServer((request, response) => response.end('The host application\n'));
new WebSocketServer({ server, path: '/chat' }).on('connection', (socket) => socket.send('Welcome'));

const proxy = await attach(server, { basePath: '/proxy/' });

server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () => {
  console.log(`Browse at http://localhost:${server.address().port}${proxy.basePath}`);
});
