// A model of Express, Fastify and node:http: what a server registers, and what it would do with a request.
import type { Source } from '../read.js';
import { nameOf, walk } from '../syntax.js';
import { fileOf, partly, projectPath } from './builtins.js';
import { Modules } from './modules.js';
import { Callable, fieldOf, fields, Unknown, type Value } from './values.js';

/** A folder of the project that is served as it is. */
export interface StaticFolder {
  /** Undefined if the source does not tell. */
  at: string | undefined;
  dir: string;
  cleanUrls: boolean;
  /** Whether something stands before it that may keep visitors out. */
  guarded: boolean;
}

export type Outcome = { status: number; certain: boolean } & (
  { file: string } | { redirect: string } | { text: string }
);

interface Layer {
  owner?: Unknown;
  path: string;
  /** A route takes its own path only, and middleware all under it. */
  isRoute: boolean;
  handlers: Value[];
  /** Whether `path` is only a stand-in for one that the source does not tell. */
  isUnplaced?: boolean;
}

/** One request under way. */
interface Exchange {
  response: Unknown;
  status: number;
  outcomes: Outcome[];
  /** Whether it was handed to a Wisp server. */
  wisp: boolean;
  /** Whether it was sure to be sent a file that is not there. */
  isDead?: boolean;
}

const HARMLESS = /cors|compress|helmet|morgan|cookie-parser|body-parser|express\.(json|urlencoded)/;
const isText = (value: Value): value is string => typeof value === 'string';
const joinPaths = (...parts: string[]): string =>
  `/${parts.join('/')}`.replace(/\/+/g, '/').replace(/(.)\/$/, '$1');
const isUnder = (path: string, at: string): boolean => at === '/' || `${path}/`.startsWith(`${at}/`);

/** The route's parameters, if it takes the path. */
function match(route: string, path: string): Record<string, string> | undefined {
  const names: string[] = [];
  const pattern = route.replace(
    /\/?\{?\/?\*\w*\}?|\/:(\w+)(\([^)]*\))?([?*]?)|[^\w/]/g,
    (all, name?: string, _rule?: string, count?: string) => {
      if (!name && !all.includes('*')) return `\\${all}`;
      names.push(name ?? '0');
      return !name || count === '*' ? '(?:/(.*))?' : `(?:/([^/]+))${count}`;
    },
  );
  const found = new RegExp(`^${pattern}/?$`, 'i').exec(path);
  return found ? Object.fromEntries(names.map((name, i) => [name, found[i + 1] ?? ''])) : undefined;
}

/** The file whose content a value is, as `fs.readFileSync(file).toString()` is. */
function fileBehind(value: Value): string | undefined {
  if (!(value instanceof Unknown)) return undefined;
  const file = /^(readFile(Sync)?|createReadStream)$/.test(value.from?.name ?? '') && fileOf(value.args?.[0]);
  if (isText(file)) return projectPath(file);
  return /^(\(\)|toString)$/.test(value.name) ? fileBehind(value.from) : undefined;
}

export class App {
  readonly barePaths: string[] = [];
  /** The options that it gives to Scramjet 2's proxy-bootstrap, if it calls that. */
  bootstrap?: Record<string, string>;
  /** Whether it has been seen to set Cross-Origin-Embedder-Policy. */
  isolated = false;
  readonly modules: Modules;
  readonly #layers: Layer[] = [];
  /** Routes of methods other than GET. */
  readonly #writes: Layer[] = [];
  readonly #upgrades: Value[] = [];
  /** Where a router or a plugin is mounted. */
  readonly #parents = new Map<Unknown, Layer>();
  #notFound: Value;
  #namedRoutes?: string[];
  #exchange?: Exchange;

  constructor(private readonly source: Source) {
    this.modules = new Modules(source, (callee, args) => this.#onCall(callee, args));
  }

  get isServer(): boolean {
    return (
      this.#layers.length > 0 &&
      [...this.modules.packages].some((name) =>
        /express|fastify|koa|hono|polka|connect|^(node:)?http[s2]?$/.test(name),
      )
    );
  }

  get folders(): StaticFolder[] {
    return this.#layers.flatMap((layer) => this.#foldersOf(layer));
  }

  /** The paths of its GET routes, as they are written. */
  get routes(): string[] {
    return this.#layers.filter(({ isRoute }) => isRoute).map((layer) => this.#pathOf(layer));
  }

  /** Those of any method, but for the ones that take all paths or were broken already. */
  get namedRoutes(): string[] {
    const isDead = (layer: Layer): boolean =>
      layer.handlers.some((handler) => this.#trace(handler, this.#pathOf(layer)).isDead);
    return (this.#namedRoutes ??= [
      ...new Set(
        [...this.#layers, ...this.#writes]
          .filter(
            (layer) =>
              layer.isRoute &&
              !/^\/[:*{]/.test(this.#pathOf(layer)) &&
              (/[:*]/.test(layer.path) || !isDead(layer)),
          )
          .map((layer) => this.#pathOf(layer)),
      ),
    ]);
  }

  routeFor(path: string): string | undefined {
    return this.namedRoutes.find((route) => match(route, path));
  }

  /** Every string in its source that looks like a path. */
  get literals(): string[] {
    const nodes = [...this.modules.programs.values()].flatMap((program) => [...walk(program)]);
    const texts = nodes.filter(({ type }) => type === 'Literal').map(nameOf);
    return [...new Set(texts.filter((text) => /^\/[\w~@./-]*$/.test(text)))];
  }

  #ancestry(layer: Layer): Layer[] {
    const chain = [layer];
    for (let up; (up = this.#parents.get(chain[0]!.owner!)) && !chain.includes(up);) chain.unshift(up);
    return chain;
  }

  #pathOf(layer: Layer): string {
    return joinPaths(...this.#ancestry(layer).map(({ path }) => path));
  }

  /** Whether something other than `handler` has a say on this path, and not on the whole site. */
  #isGuarded(layer: Layer, handler: Value): boolean {
    const at = this.#pathOf(layer);
    const earlier = this.#layers.slice(0, this.#layers.indexOf(layer)).filter((other) => {
      const path = this.#pathOf(other);
      return !other.isRoute && path !== '/' && isUnder(at, path);
    });
    return [...earlier, layer]
      .flatMap(({ handlers }) => handlers)
      .some(
        (other) =>
          other !== handler &&
          !(other instanceof Unknown && (HARMLESS.test(other.path) || /static|Router/i.test(other.path))),
      );
  }

  #foldersOf(layer: Layer): StaticFolder[] {
    return layer.handlers.flatMap((handler) => {
      if (!(handler instanceof Unknown) || !handler.args || !/static|sirv/i.test(handler.path)) return [];
      const [first, second] = handler.args;
      const options = fieldOf(first, 'root') ? first : second;
      const extensions = fieldOf(options, 'extensions');
      return [fieldOf(first, 'root') ?? first].flat().flatMap((root) => {
        const dir = isText(fileOf(root)) ? projectPath(fileOf(root) as string) : undefined;
        if (dir === undefined) return [];
        const cleanUrls = Array.isArray(extensions) && extensions.includes('html');
        const guarded = this.#isGuarded(layer, handler) || fieldOf(options, 'serve') === false;
        const at = layer.isUnplaced ? undefined : this.#pathOf(layer).replace(/\/\*$/, '') || '/';
        return { at, dir, cleanUrls, guarded };
      });
    });
  }

  #onCall(callee: Unknown, args: Value[]): Value {
    const { name, from: owner } = callee;
    const [first, second] = args;
    const headers = args.flatMap((arg) => (arg instanceof Map ? [...arg.keys()] : [arg]));
    if (headers.some((header) => isText(header) && /^cross-origin-embedder-policy$/i.test(header)))
      this.isolated ||= !args.includes('unsafe-none');

    if (name === 'then') this.modules.tracer.call(first, [owner]);
    else if (/^(readFile|access|stat)$/.test(name) && args.at(-1) instanceof Callable)
      this.#fileCallback(callee, args);
    else if (this.#exchange) return this.#respond(this.#exchange, callee, args);
    else if (/bare-server/.test(callee.root.name) && !owner?.args && isText(first))
      this.barePaths.push(first);
    else if (/proxy-bootstrap/.test(callee.root.name) && name === 'bootstrap') {
      const options = first instanceof Map ? [...first].filter(([, value]) => isText(value)) : [];
      this.bootstrap = Object.fromEntries(options) as Record<string, string>;
    } else if (/^(use|get|all)$/.test(name) && (name === 'use' || args.length > 1)) {
      const paths = [first].flat().filter(isText);
      const handlers = args
        .slice(paths.length > 0 ? 1 : 0)
        .flat()
        .map((each) => fieldOf(each, 'handler') ?? each);
      if (paths.length === 0 && (name !== 'use' || first instanceof RegExp)) return owner;
      for (const path of paths.length > 0 ? paths : ['/'])
        this.#add({ owner, path, isRoute: name !== 'use', handlers });
      return owner;
    } else if (/^(post|put|patch|delete)$/.test(name) && isText(first) && args.length > 1) {
      if (first.startsWith('/') && args.at(-1) instanceof Callable)
        this.#writes.push({ owner, path: first, isRoute: true, handlers: [] });
    } else if (name === 'route' && isText(fieldOf(first, 'url'))) {
      this.#add({
        owner,
        path: fieldOf(first, 'url') as string,
        isRoute: true,
        handlers: [fieldOf(first, 'handler')],
      });
    } else if (name === 'register') {
      const prefix = fieldOf(second, 'prefix');
      const plugin = first instanceof Unknown ? new Unknown('()', first, [second]) : new Unknown('Router');
      const place = isText(prefix) ? { path: prefix } : { path: '/', isUnplaced: prefix instanceof Unknown };
      this.#add({ owner, ...place, isRoute: false, handlers: [plugin] });
      if (first instanceof Callable) first.call([plugin, second, new Unknown()]);
      return owner;
    } else if (name === 'setNotFoundHandler') this.#notFound = args.at(-1);
    else if (/^(on|addHook|addListener)$/.test(name) && isText(first)) {
      if (first === 'upgrade') this.#upgrades.push(second);
      if (/^(request|onRequest|onSend|preHandler)$/.test(first)) this.#listen(second);
      return owner;
    } else if (/^create(Secure)?Server$/.test(name)) this.#listen(args.at(-1));
    else if (fieldOf(first, 'serverFactory'))
      this.modules.tracer.call(fieldOf(first, 'serverFactory'), [new Unknown()]);
    return undefined;
  }

  #add(layer: Layer): void {
    this.#layers.push(layer);
    for (const each of layer.handlers)
      if (each instanceof Unknown && /Router|express\.\(\)$/.test(each.path)) this.#parents.set(each, layer);
  }

  /** A listener on the server itself comes before the framework. */
  #listen(handler: Value): void {
    if (handler instanceof Callable) this.#layers.unshift({ path: '/', isRoute: false, handlers: [handler] });
  }

  #fileCallback(callee: Unknown, args: Value[]): void {
    const file = isText(args[0]) ? projectPath(args[0]) : undefined;
    const failure =
      file === undefined ? new Unknown() : this.source.kindOf(file) ? null : fields({ code: 'ENOENT' });
    this.modules.tracer.call(args.at(-1), [failure, new Unknown('()', callee, args)]);
  }

  #respond(exchange: Exchange, callee: Unknown, args: Value[]): Value {
    const { name, from } = callee;
    const [first, second] = args;
    const { response } = exchange;
    const { certain } = this.modules.tracer;
    const set = response.fields.get('statusCode');
    const status = typeof set === 'number' ? set : exchange.status;
    const sendFile = (file: string | undefined): void => {
      // A package may not be installed here.
      if (file !== undefined && (this.source.kindOf(file) === 'file' || file.startsWith('node_modules/')))
        exchange.outcomes.push({ file, status, certain });
      else exchange.isDead ||= file !== undefined && certain;
    };
    exchange.wisp ||= /wisp/.test(callee.root.name) && /route/i.test(name);
    if (name === 'pipe' && first === response) sendFile(fileBehind(from));
    if (callee.root !== response) return undefined;

    if (/^(status|code|writeHead)$/.test(name) && typeof first === 'number' && certain)
      exchange.status = first;
    const location =
      name === 'redirect' ? args.find(isText) : (fieldOf(second, 'Location') ?? fieldOf(second, 'location'));
    if (isText(location)) exchange.outcomes.push({ redirect: location, status, certain });
    if (/^sendfile$/i.test(name) && isText(first)) {
      const root = fileOf(isText(second) ? second : fieldOf(second, 'root'));
      // Fastify's root is that of its first static folder.
      const usual = this.modules.packages.has('fastify') ? this.folders[0]?.dir : undefined;
      sendFile(isText(root) ? projectPath(root, `./${first}`) : projectPath(usual ?? '.', first));
    } else if (name === 'send' || name === 'end') {
      if (isText(first)) exchange.outcomes.push({ text: first, status, certain });
      else sendFile(fileBehind(first));
    }
    return response;
  }

  #trace(handler: Value, path: string, params: Record<string, string> = {}): Exchange {
    const exchange: Exchange = { response: new Unknown('response'), status: 200, outcomes: [], wisp: false };
    // A handler with four parameters is for errors.
    if (!(handler instanceof Callable) || handler.arity > 3) return exchange;
    const known = {
      url: path,
      path,
      originalUrl: path,
      method: 'GET',
      params: fields(params),
      query: fields({}),
    };
    const request = partly('request', { ...known, raw: partly('request', known) });
    this.#exchange = exchange;
    this.modules.tracer.reset();
    handler.call([request, exchange.response, new Unknown('next')]);
    this.#exchange = undefined;
    return exchange;
  }

  /** Whether a WebSocket at this path would reach a Wisp server. */
  isWispAt(path: string): boolean {
    return this.#upgrades.some((handler) => this.#trace(handler, path).wisp);
  }

  /** What a GET would get, as far as the source tells. A static folder's file gives 'static'. */
  get(path: string): Outcome | 'static' | undefined {
    for (const layer of this.#layers) {
      const route = this.#pathOf(layer);
      const params = layer.isRoute ? match(route, path) : isUnder(path, route) ? {} : undefined;
      if (!params) continue;
      for (const { at, dir, guarded } of this.#foldersOf(layer)) {
        if (at === undefined) continue;
        const file = `${dir || '.'}/${path.slice(at.length)}${path.endsWith('/') ? 'index.html' : ''}`;
        if (!guarded && this.source.kindOf(file) === 'file') return 'static';
      }
      const seen = layer.isRoute
        ? path
        : joinPaths(path.slice(route.length)) + (/.\/$/.test(path) ? '/' : '');
      for (const handler of layer.handlers) {
        const { outcomes } = this.#trace(handler, seen, params);
        // What middleware only may do is most often a refusal.
        const likely =
          outcomes.find((each) => each.certain) ??
          (layer.isRoute ? outcomes.find((each) => 'file' in each) : undefined);
        if (likely) return { ...likely, certain: likely.certain && !this.#isGuarded(layer, handler) };
      }
      if (layer.isRoute && !/[:*]/.test(route)) return undefined;
    }
    return this.#trace(this.#notFound, path).outcomes[0];
  }
}
