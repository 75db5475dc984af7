import Fastify from 'fastify';
import { fastifyProxyctl } from 'proxyctl';

const app = Fastify();
app.get('/', async () => 'The host application\n');
await app.register(fastifyProxyctl, { basePath: '/proxy/' });

await app.listen({ port: Number(process.env.PORT ?? 8080) });
console.log(`Browse at http://localhost:${app.server.address().port}${app.proxyctl.basePath}`);
