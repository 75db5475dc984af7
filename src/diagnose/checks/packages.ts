import major from 'semver/functions/major.js';
import valid from 'semver/functions/valid.js';
import minVersion from 'semver/ranges/min-version.js';
import validRange from 'semver/ranges/valid.js';
import type { Dependency } from '../gather/project.js';

const MUX = '@mercuryworkshop/bare-mux';

/** The majors that work with bare-mux 2, and a release of each that is known to. */
export const FITTING: Record<string, string> = {
  [MUX]: '2.1.9',
  '@mercuryworkshop/epoxy-transport': '2.1.28',
  '@mercuryworkshop/libcurl-transport': '1.5.2',
  '@mercuryworkshop/bare-as-module3': '2.2.5',
  '@titaniumnetwork-dev/ultraviolet': '3.2.10',
};

export interface Misfit {
  name: string;
  /** What to ask for instead. */
  range: string;
  why: string;
}

function majorOf({ installed, wanted }: Dependency): number | undefined {
  if (installed && valid(installed)) return major(installed);
  return /\d/.test(wanted) && validRange(wanted) ? minVersion(wanted)?.major : undefined;
}

/** Scramjet 1 and Ultraviolet 3.2 carry a bare-mux 2 inside, and so decide which majors fit. */
export function misfits(dependencies: Dependency[]): Misfit[] {
  const find = (name: string): Dependency | undefined =>
    dependencies.find((dependency) => dependency.name === name);
  const [mux, scramjet, ultraviolet] = [
    MUX,
    '@mercuryworkshop/scramjet',
    '@titaniumnetwork-dev/ultraviolet',
  ].map(find);
  const hasMux2 =
    (mux && majorOf(mux) === 2) ||
    (scramjet && majorOf(scramjet) === 1) ||
    /^3\.[2-9]/.test(ultraviolet?.installed ?? '');
  if (!hasMux2) return [];
  return Object.entries(FITTING).flatMap(([name, version]) => {
    const dependency = find(name);
    const has = dependency && majorOf(dependency);
    if (has === undefined || has === major(version)) return [];
    const other = name === MUX ? 'the bare-mux 2 inside the engine' : 'bare-mux 2';
    return [
      {
        name,
        range: `^${version}`,
        why: `${name} ${dependency!.installed ?? dependency!.wanted} does not work with ${other}`,
      },
    ];
  });
}

export function installCommand(manager: string, names: string[]): string {
  const specs = names.map((name) => `${name}@${FITTING[name]}`).join(' ');
  return `  ${manager} ${manager === 'npm' ? 'install' : 'add'} ${specs}`;
}
