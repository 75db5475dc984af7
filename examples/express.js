import { createServer } from 'node:http';
import express from 'express';
import { attach } from 'proxyctl';

const app = express();
app.get('/', (request, response) => response.send('The host application\n'));

const server = createServer(app);
const proxy = await attach(server, { basePath: '/proxy/' });

server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () => {
  console.log(`Browse at http://localhost:${server.address().port}${proxy.basePath}`);
});
