import { toJsonSchema } from '@valibot/to-json-schema';
import { write } from '../tools.js';

export default async function () {
  const { settingsSchema } = await import('../../../dist/config/schema.js');
  // Checks that JSON Schema cannot express are left to the loader.
  const schema = toJsonSchema(settingsSchema, { errorMode: 'ignore', typeMode: 'input' });
  await write('dist/schema.json', JSON.stringify({ title: 'proxyctl.config.json', ...schema }, null, 2));
}
