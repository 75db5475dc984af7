// Gives a front end the packages that it loads: ours where they fit, else its own, as dependencies.
import { posix } from 'node:path';
import semver from 'semver';
import { BUILT_IN } from '../../config/sections/front-end.js';
import { readTemplate } from '../project.js';
import type { Plan } from './plan.js';
import type { PackageJson, Source } from './read.js';
import type { Request } from './requests.js';
import { roleOfName, SCRAMJET_2, SCRAMJET_2_FILES, STOCK_PACKAGES } from './stock.js';

const IN_PACKAGE = /^node_modules\/((?:@[\w.-]+\/)?\w[\w.-]*)(?:\/(.*))?$/;
const BOOTSTRAP = {
  transport: 'libcurl',
  swPath: '/sw.js',
  wispPath: '/wisp/',
  bootstrapInitPath: '/bootstrap-init.js',
};

export const isInPackage = (path: string): boolean => IN_PACKAGE.test(path);

export class Packages {
  /** Folders for which ours stand in, in case the front end asks for a file that ours lack. */
  readonly #replaced = new Map<string, string>();

  constructor(
    private readonly plan: Plan,
    private readonly source: Source,
  ) {}

  #declared(name: string): string | undefined {
    const { dependencies, devDependencies } = this.source.packageJson;
    const spec = dependencies?.[name] ?? devDependencies?.[name];
    return typeof spec === 'string' ? spec : undefined;
  }

  /** The version that the old project has, or its range, if that is one of the registry's. */
  #versionOf(name: string): string | undefined {
    const declared = this.#declared(name);
    if (declared !== undefined && !semver.validRange(declared)) return undefined;
    const lock = this.source.json<{ packages?: Record<string, PackageJson> }>('package-lock.json');
    const installed =
      this.source.json<PackageJson>(`node_modules/${name}/package.json`) ??
      lock?.packages?.[`node_modules/${name}`];
    return semver.valid(installed?.version) ?? (declared === '*' ? undefined : declared);
  }

  #majorOf(name: string): number | undefined {
    const version = this.#versionOf(name);
    return version ? semver.minVersion(version)?.major : undefined;
  }

  get #usesScramjet2(): boolean {
    return (
      !!this.#declared('@mercuryworkshop/scramjet-controller') ||
      this.plan.packages.has('@mercuryworkshop/scramjet-controller')
    );
  }

  #oursFits(name: string): boolean {
    const { folder, major } = STOCK_PACKAGES[name]!;
    const theirs = this.#majorOf(name);
    // The engines and the transports all have to fit bare-mux.
    if ((this.#majorOf('@mercuryworkshop/bare-mux') ?? 2) !== 2) return false;
    if (folder === 'uv' || folder === 'baremux') return (theirs ?? major) === major;
    // The first alphas of Scramjet 2 have the API of 1.
    return !this.#usesScramjet2 && (folder !== 'scram' || theirs !== 0);
  }

  /** Serves the front end's own packages wherever ours stood in, as far as they can be had. */
  restoreOwn(): void {
    for (const [at, place] of this.#replaced) {
      if (!this.#versionOf(IN_PACKAGE.exec(place)![1]!) && !this.source.kindOf(place)) continue;
      this.plan.mounts.delete(at);
      this.#mountOwn(at, place);
    }
    this.#replaced.clear();
  }

  /** Serves a file or a folder of the old project's node_modules at a path. */
  mount(at: string, place: string): void {
    const [, name = '', inner = ''] = IN_PACKAGE.exec(place) ?? [];
    const stock = Object.hasOwn(STOCK_PACKAGES, name) && /^dist(\/|$)/.test(inner) && this.#oursFits(name);
    const ours = stock ? `${STOCK_PACKAGES[name]!.folder}/${inner.slice('dist/'.length)}` : '';
    if (!stock || !(ours.endsWith('/') || this.plan.builtIn.has(ours))) return this.#mountOwn(at, place);
    this.plan.mount(at, BUILT_IN + ours);
    this.#replaced.set(at, place);
  }

  #mountOwn(at: string, place: string): void {
    const { plan, source } = this;
    const name = IN_PACKAGE.exec(place)![1]!;
    const isOpen = (this.#declared(name) ?? '*') === '*' && Object.hasOwn(SCRAMJET_2, name);
    const version = this.#versionOf(name) ?? (isOpen ? SCRAMJET_2[name] : undefined);
    const kind = source.kindOf(place);
    if (version && (kind || !source.kindOf(`node_modules/${name}`))) {
      plan.packages.set(name, version);
      return plan.mount(at, at.endsWith('/') ? `${place}/` : place);
    }
    // To install from git or a URL may run the package's code, so its files are copied.
    const files =
      kind === 'file' ? [['', source.content(place)!] as const] : [...source.files(place, new Set())];
    for (const [file, content] of files)
      if (!plan.files.has(at.slice(1) + file)) plan.files.set(at.slice(1) + file, content);
    if (files.length === 0)
      plan.notes.push(
        `${at} came from ${place}, which is not there. Install the old project's packages, and move it in again.`,
      );
  }

  /** Serves a missing path from a package, if its name or its use shows what it is. */
  supply({ path, role: used, kind }: Request): void {
    const { plan } = this;
    const [folder, name] = [posix.dirname(path).replace(/\/?$/, '/'), posix.basename(path)];
    if (path === BOOTSTRAP.bootstrapInitPath && kind !== 'mention') return this.bootstrap({});
    if (isInPackage(path.slice(1)) && kind !== 'mention') return this.mount(path, path.slice(1));

    const own = this.#replaced.get(folder);
    const isThere =
      own && (this.source.kindOf(own) ? this.source.kindOf(`${own}/${name}`) : /^index\.c?js$/.test(name));
    if (isThere) return this.#mountOwn(folder, own);

    const second = SCRAMJET_2_FILES.find((each) => posix.basename(each.path) === name);
    if (second && (this.#usesScramjet2 || name.startsWith('controller.'))) {
      // Its scripts load these two by themselves.
      for (const { file } of SCRAMJET_2_FILES) {
        const sibling = folder + posix.basename(file);
        if (
          posix.dirname(file) === posix.dirname(second.file) &&
          /\.wasm$|inject/.test(file) &&
          !plan.serves(sibling)
        )
          this.#mountOwn(sibling, file);
      }
      return this.#mountOwn(path, second.file);
    }
    const transport = /(epoxy|libcurl)[^/]*\/(index\.m?js)$/.exec(path);
    if (transport && this.#usesScramjet2)
      return this.#mountOwn(
        path,
        `node_modules/@mercuryworkshop/${transport[1]}-transport/dist/${transport[2]}`,
      );

    const role = used ?? roleOfName(path);
    if (!role || !plan.builtIn.has(role)) return;
    const keepsName = folder !== '/' && posix.basename(role) === name;
    plan.mount(keepsName ? folder : path, BUILT_IN + (keepsName ? `${posix.dirname(role)}/` : role));
  }

  /** Does the work of proxy-bootstrap, which downloads Scramjet 2 at each start and generates two scripts. */
  bootstrap(given: Record<string, string>): void {
    const { plan } = this;
    const options = { ...BOOTSTRAP, ...given };
    const transport = options.transport === 'epoxy' ? 'epoxy' : 'libcurl';
    const values: Record<string, string> = {
      ...options,
      transportName: transport === 'epoxy' ? 'Epoxy' : 'Libcurl',
    };
    for (const { option, path, file } of SCRAMJET_2_FILES) {
      const isTransport = option.endsWith('ClientPath');
      if (isTransport && !option.startsWith(transport)) continue;
      const at = (values[isTransport ? 'transportPath' : option] = given[option] ?? path);
      const name = IN_PACKAGE.exec(file)![1]!;
      // The versions in its package.json are for types only.
      plan.packages.set(name, SCRAMJET_2[name]!);
      plan.mount(at, file);
    }
    plan.relay('wisp', options.wispPath);
    const scripts = { 'scramjet2-init.js': options.bootstrapInitPath, 'scramjet2-sw.js': options.swPath };
    for (const [template, path] of Object.entries(scripts)) {
      const text = readTemplate(`from/${template}`).replace(/'\{\{(\w+)\}\}'/g, (_all, key: string) =>
        JSON.stringify(values[key]),
      );
      if (plan.generate(path, text))
        plan.notes.push(`public${path} stands in for the script that proxy-bootstrap generated.`);
    }
  }
}
