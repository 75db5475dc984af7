// What the code declares: the package's entries, the flags, the settings and the doctor's checks.

export async function packageFacts({ json, load }) {
  const { bin, exports, engines } = json('package.json');
  return [
    `it runs on Node ${engines.node}`,
    ...Object.keys(bin).map((name) => `the command ${name}`),
    ...Object.entries(exports).flatMap(([entry, target]) => [
      `the entry ${entry}`,
      ...(target.types ? [`the entry ${entry} has types`] : []),
    ]),
    ...Object.entries(await load('index.js')).map(([name, value]) => `the ${typeof value} ${name}`),
  ];
}

function valueFacts(name, { argChoices = [], defaultValue }) {
  return [
    ...argChoices.map((choice) => `${name} may be ${choice}`),
    ...(defaultValue === undefined ? [] : [`${name} is by default ${JSON.stringify(defaultValue)}`]),
  ];
}

function commandFacts(command, path) {
  const needed = [
    ...command.registeredArguments.filter(({ required }) => required),
    ...command.options.filter(({ mandatory }) => mandatory),
  ];
  return [
    `${path} needs ${needed.length} arguments`,
    ...command.registeredArguments.flatMap((argument, at) => [
      `${path} takes argument ${at + 1}`,
      ...(argument.variadic ? [`${path} repeats argument ${at + 1}`] : []),
      ...valueFacts(`${path} argument ${at + 1}`, argument),
    ]),
    ...command.options.flatMap((option) => {
      const name = `${path} ${option.long}`;
      return [
        ...(option.required ? [] : [`${name} stands alone`]),
        ...(option.required || option.optional ? [`${name} takes a value`] : []),
        ...(option.short ? [`${name} is also ${option.short}`] : []),
        ...valueFacts(name, option),
      ];
    }),
    ...command.commands.flatMap((inner) => commandFacts(inner, `${path} ${inner.name()}`)),
  ];
}

export async function flagFacts({ load }) {
  const { createProgram } = await load('cli.js');
  return ['proxyctl', 'create-proxy'].flatMap((name) => commandFacts(createProgram(name), name));
}

/** `[dotted name, JSON Schema]` for each setting. */
export function settingsOf({ properties }, prefix = '') {
  return Object.entries(properties).flatMap(([key, schema]) =>
    schema.properties ? settingsOf(schema, `${prefix}${key}.`) : [[prefix + key, schema]],
  );
}

export const valueAt = (object, name) => name.split('.').reduce((inner, key) => inner?.[key], object);
export const settingTo = (name, value) =>
  name.split('.').reduceRight((inner, key) => ({ [key]: inner }), value);

/** The defaults are those in effect in a project whose config names none. */
export async function settingFacts({ json, load }, { project }) {
  const { loadConfig } = await load('config/load.js');
  const config = loadConfig({ dir: project, env: {} });
  const facts = settingsOf(json('dist/schema.json')).map(
    ([name]) => `${name} is by default ${JSON.stringify(valueAt(config, name))}`,
  );
  const variables = {
    PORT: ['81', 'port'],
    HOST: ['::1', 'host'],
    PROXYCTL_PASSWORD: ['sesame', 'password'],
    PROXYCTL_SESSION_STORE: ['elsewhere', 'sessions.store'],
    DEVELOPMENT: ['1', 'logLevel'],
  };
  for (const [variable, [value, name]] of Object.entries(variables)) {
    const effect = valueAt(loadConfig({ dir: project, env: { [variable]: value } }), name);
    facts.push(`${variable}=${value} makes ${name} ${JSON.stringify(effect)}`);
  }
  return facts;
}

export async function checkFacts({ load }) {
  const { CHECKS } = await load('diagnose/checks/index.js');
  return CHECKS.map(({ id }) => id);
}

export async function probeFacts({ load }) {
  return (await load('probe/catalog.js')).probeNames();
}
