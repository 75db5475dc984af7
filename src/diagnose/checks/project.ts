import satisfies from 'semver/functions/satisfies.js';
import validRange from 'semver/ranges/valid.js';
import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Project } from '../gather/project.js';
import type { Start } from '../gather/start.js';
import { NOT_REACHED, plural, type Judge } from './common.js';
import { installCommand, misfits } from './packages.js';

function inFolder(judge: (project: Project, facts: Facts) => Verdict | undefined): Judge {
  return (facts) => (facts.project ? judge(facts.project, facts) : skip('the target is a URL, not a folder'));
}

const misses = (version: string, range: unknown): boolean =>
  typeof range === 'string' &&
  validRange(range) !== null &&
  !satisfies(version, range, { includePrerelease: true });

/** The lines of a program's output that say what went wrong. */
function lastWords({ output }: Start): string[] {
  const lines = output
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !/^(at |npm |Node\.js v|\^+$|[{}]$)/.test(line));
  const errors = lines.filter((line) => /^(\w*Error\b|✖)/.test(line));
  return (errors.length > 0 ? errors : lines).slice(-3);
}

function judgeNode({ node, json, dependencies }: Project): Verdict {
  const fix = 'Install a version in that range, for one with nvm:\n  nvm install --lts';
  if (misses(node, json?.engines?.node))
    return fail(`Node ${node} is not the ${json?.engines?.node} that package.json asks for`, fix);
  const lines = dependencies
    .filter((one) => !one.dev && misses(node, one.node))
    .map((one) => `${one.name} ${one.installed} asks for Node ${one.node}`);
  return lines.length > 0
    ? fail(`Node ${node} does not suit ${plural(lines.length, 'package')}`, fix, ...lines)
    : pass(`Node ${node}`);
}

function judgePackage(
  { json, unreadable, entry, commonJs, serveFlags, strayPage }: Project,
  { start }: Facts,
): Verdict {
  if (unreadable)
    return fail(
      'package.json is not valid JSON',
      'Fix it at that place; a missing or a last comma is the usual cause.',
      unreadable,
    );
  if (serveFlags && strayPage) {
    return warn(
      'index.html is not in public/, so the built-in front end is served in its place',
      'Move the front end:\n  mkdir public && mv index.html public/',
    );
  }
  if (entry && !entry.exists) {
    const result = fail(
      `the start script runs ${entry.file}, which is not there`,
      "Build the project, or name the server's file:\n  npm pkg set scripts.start='node server.js'",
    );
    return soften(result, start?.url && 'Starting the project made it.');
  }
  if (entry?.file.endsWith('.js') && entry.imports && json?.type !== 'module') {
    const fix =
      commonJs.length > 0
        ? `Rename it to .mjs, since ${commonJs[0]} uses require().`
        : 'Run doctor with --fix, or:\n  npm pkg set type=module';
    const result = fail(`${entry.file} uses import, and package.json lacks "type": "module"`, fix);
    return soften(
      result,
      start?.url && 'This Node works that out by itself; those before 20.19 do not start it.',
    );
  }
  if (
    entry?.file.endsWith('.js') &&
    entry.requires &&
    !entry.imports &&
    json?.type === 'module' &&
    !start?.url
  ) {
    return fail(
      `${entry.file} uses require(), and package.json says "type": "module"`,
      'Use import in it, or:\n  npm pkg delete type',
    );
  }
  return pass(json ? 'package.json is sound' : 'there is no package.json, and none is needed');
}

function judgeInstall({ dependencies, manager }: Project, { start }: Facts): Verdict {
  const needed = dependencies.filter(({ dev }) => !dev);
  const missing = needed.filter(({ installed }) => !installed).map(({ name }) => name);
  const install = `  ${manager} install`;
  if (missing.length > 0) {
    const refusesNpm = manager !== 'pnpm' && missing.includes('@mercuryworkshop/scramjet');
    const fix = refusesNpm
      ? `Scramjet's install script allows only pnpm, so leave scripts out:\n${install} --ignore-scripts`
      : `Install them:\n${install}`;
    return fail(
      `${missing.length} of ${plural(needed.length, 'package')} not installed`,
      fix,
      missing.slice(0, 8).join(', '),
    );
  }
  const undeclared = /Cannot find (?:package|module) '((?:@[\w.-]+\/)?\w[\w.-]*)/.exec(
    start?.ended ? start.output : '',
  )?.[1];
  if (undeclared)
    return fail(
      `the server needs ${undeclared}, which is not installed`,
      `Add it:\n  ${manager} add ${undeclared}`,
      ...lastWords(start!),
    );
  const stale = dependencies.filter(({ installed, wanted }) => installed && misses(installed, wanted));
  if (stale.length === 0)
    return pass(needed.length > 0 ? `${plural(needed.length, 'package')} installed` : 'it needs no packages');
  const lines = stale.map(
    ({ name, installed, wanted }) => `${name} is ${installed}, and package.json asks for ${wanted}`,
  );
  return warn(
    'what is installed is not what package.json asks for',
    `Bring it up to date:\n${install}`,
    ...lines,
  );
}

function judgePort({ manager }: Project, { port, start }: Facts): Verdict {
  const taken = start?.ended && /\b(EADDRINUSE|EACCES)\b.*:(\d+)/.exec(start.output);
  const readPort =
    'Let the server take its port from the environment:\n  server.listen(process.env.PORT || 8080)';
  if (taken)
    return fail(
      `the server insists on port ${taken[2]}, which ${taken[1] === 'EACCES' ? 'needs root' : 'is taken'}`,
      readPort,
      ...lastWords(start),
    );
  if (start?.fixedPort)
    return warn(
      `the server ignores PORT and listens on ${start.fixedPort}; most hosts choose the port`,
      readPort,
    );
  if (!port)
    return start?.url
      ? pass('the server listens on the port in PORT')
      : skip('the server did not come to listen');
  if (!port.error) return pass(port.number === 0 ? 'it picks a free port' : `port ${port.number} is free`);
  const fix = `Set "port" in proxyctl.config.json, or:\n  PORT=${(port.number % 65535) + 1} ${manager} start`;
  if (port.ours)
    return warn(
      `a proxyctl already listens on port ${port.number}`,
      `If it is not this project's, choose another. ${fix}`,
    );
  if (port.error === 'EADDRINUSE') return fail(`port ${port.number} is taken by another program`, fix);
  if (port.error === 'EACCES')
    return fail(
      `port ${port.number} needs root`,
      'Choose one above 1023, and put a reverse proxy in front:\n  PORT=8080 npm start',
    );
  return fail(
    `"host" is not an address of this machine (${port.error})`,
    'In proxyctl.config.json:\n  "host": "127.0.0.1"',
  );
}

export const projectChecks: Check<Facts>[] = [
  {
    id: 'project.node',
    proves: 'This Node is one that the project and its packages ask for.',
    judge: inFolder((project, { start }) =>
      soften(judgeNode(project), start?.url && 'It starts all the same.'),
    ),
  },
  {
    id: 'project.package',
    proves: "package.json parses, and its `type` and start script fit the server's file.",
    judge: inFolder(judgePackage),
  },
  {
    id: 'project.install',
    proves: 'The dependencies are installed, at the versions asked for.',
    needs: ['project.package'],
    judge: inFolder((project, facts) => (project.unreadable ? NOT_REACHED : judgeInstall(project, facts))),
  },
  {
    id: 'project.versions',
    proves: 'The engine, bare-mux and the transports are of majors that work together.',
    judge: inFolder(({ dependencies, manager, unreadable }) => {
      if (unreadable) return skip('package.json cannot be read');
      const found = misfits(dependencies);
      const fix = `Install versions that fit:\n${installCommand(
        manager,
        found.map(({ name }) => name),
      )}`;
      if (found.length > 0)
        return fail('some packages do not fit together', fix, ...found.map(({ why }) => why));
      if (!dependencies.some(({ name }) => name === 'wisp-server-node'))
        return pass('no two packages are known to clash');
      const summary =
        'wisp-server-node is deprecated: one malformed frame ends its process, and it dials private addresses';
      return warn(
        summary,
        'Serve the same front end with a guarded relay:\n  proxyctl create my-proxy --from public',
      );
    }),
  },
  {
    id: 'project.port',
    proves: 'The port that the project is set to use is free, and a hand-made server honours `PORT`.',
    needs: ['project.package', 'project.install', 'config.valid'],
    judge: inFolder(judgePort),
  },
  {
    id: 'project.start',
    proves: 'The project starts, and keeps running.',
    needs: [
      'project.node',
      'project.package',
      'project.install',
      'project.port',
      'config.valid',
      'sessions.store',
    ],
    judge: inFolder((_project, { start }) => {
      if (!start) return NOT_REACHED;
      const { command, url, ended } = start;
      if (url && !ended) return pass(`"${command}" listens at ${url}`);
      const what = !ended
        ? 'did not come to listen'
        : `ended with ${ended}${url ? ' while it was being examined' : ''}`;
      const fix = ended
        ? 'Fix what it says. To see all of it:'
        : 'Make it listen on process.env.PORT, or raise --timeout if it builds first. To watch it:';
      return fail(`"${command}" ${what}`, `${fix}\n  ${command}`, ...lastWords(start));
    }),
  },
  {
    id: 'config.valid',
    proves: 'proxyctl.config.json and the environment hold valid settings.',
    judge: inFolder(({ config, configProblems, unreadable }) => {
      if (unreadable) return skip('package.json cannot be read');
      if (configProblems) {
        const fix = 'Change those lines. Misspelt names can be fixed for you:\n  proxyctl doctor --fix';
        return fail(`the settings have ${plural(configProblems.length, 'problem')}`, fix, ...configProblems);
      }
      if (!config) return skip('this is not a proxyctl project');
      const count = Object.keys(config.sources).length;
      return pass(
        count > 0 ? `${plural(count, 'setting')} set, all valid` : 'every setting is at its default',
      );
    }),
  },
];
