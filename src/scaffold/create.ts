import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { CONFIG_FILE } from '../config/file.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import type { Adopted } from './adopt/index.js';
import type { CreateFlags } from './choices.js';
import { deployKinds, planDeployment, type Deployment, type DeployKind } from './deployment.js';
import { install } from './install.js';
import { isProject, projectFiles, templateFiles } from './project.js';
import { createAsker, type Asker } from './questions.js';
import { printOutcome, progress, startCommands, type NextSteps } from './report.js';
import { Writer } from './writer.js';

function checkFlags({ template, engine, from, oldUrl }: CreateFlags): void {
  if (oldUrl !== undefined && from === undefined)
    throw new UserError('--old-url goes with --from.', "Give the old project's folder with --from.", 2);
  if (from !== undefined && template && template !== 'classic') {
    throw new UserError(`--from and --template ${template} both give a front end.`, 'Leave one out.', 2);
  }
  if (template === 'classic' && engine && engine !== 'ultraviolet') {
    const fix = `Leave --engine out, or use --template minimal for ${engine}.`;
    throw new UserError('The classic template is written for Ultraviolet alone.', fix, 2);
  }
}

/** Why a project cannot go into this folder, if it cannot. */
function objection(dir: string, force = false): string | undefined {
  try {
    if (readdirSync(dir).length === 0 || force) return undefined;
    return `${dir} is not empty. Choose another folder, or pass --force to write into it.`;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error) === 'ENOTDIR') return `A file is in the way of ${dir}. Choose another folder.`;
    return `Cannot use ${dir}: ${messageOf(error)}. Choose another folder.`;
  }
}

/** Runs `work`, and takes back all that it wrote if it fails or is interrupted. */
async function allOrNothing<T>(writer: Writer, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const interruption = new AbortController();
  const interrupt = (): void => interruption.abort();
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
  for (const name of signals) process.on(name, interrupt);
  try {
    return await work(interruption.signal);
  } catch (error) {
    writer.rollBack();
    if (interruption.signal.aborted) throw new UserError('Interrupted.', 'Nothing was left behind.');
    if (error instanceof UserError) {
      throw new UserError(error.message, `Nothing was left behind. ${error.fix}`, error.exitCode);
    }
    if (!codeOf(error)) throw error;
    const fix = 'Nothing was left behind. Choose a folder that you may write to, on a disk with room.';
    throw new UserError(`Cannot write the project: ${messageOf(error)}.`, fix);
  } finally {
    for (const name of signals) process.off(name, interrupt);
  }
}

function writeDeployment(writer: Writer, { files, config }: Deployment): void {
  if (config !== undefined) writer.write(new Map([[CONFIG_FILE, config]]));
  writer.write(files);
}

async function addDeployment(dir: string, kinds: DeployKind[], force = false): Promise<void> {
  const deployment = planDeployment(dir, kinds);
  const writer = new Writer(dir);
  const inTheWay = writer.conflicts(deployment.files);
  if (inTheWay.length > 0 && !force) {
    const fix = 'Pass --force to go ahead; a copy of each is kept.';
    throw new UserError(`This would replace ${inTheWay.join(', ')}.`, fix, 2);
  }
  await allOrNothing(writer, async () => writeDeployment(writer, deployment));
  printOutcome(`Wrote ${[...deployment.files.keys()].join(', ')}`, writer, deployment.notes, deployment.next);
}

async function takeIn(dir: string, { from, template, oldUrl }: CreateFlags): Promise<Adopted | undefined> {
  if (from === undefined) return undefined;
  const { adopt } = await import('./adopt/index.js');
  return adopt(from, dir, { classic: template === 'classic', oldUrl });
}

async function makeProject(dir: string, flags: CreateFlags, kinds: DeployKind[], ask: Asker): Promise<void> {
  const adopted = await takeIn(dir, flags);
  const template = adopted ? undefined : (flags.template ?? (await ask.choose('template')));
  checkFlags({ ...flags, template });
  const writtenFor = template === 'classic' ? 'ultraviolet' : adopted?.engine;
  const engine = flags.engine ?? writtenFor ?? (await ask.choose('engine'));
  const transport = flags.transport ?? (engine === 'session' ? 'auto' : await ask.choose('transport'));
  ask.done();

  const writer = new Writer(dir);
  let installed: string | undefined;
  async function writeProject(adopted: Adopted | undefined, signal?: AbortSignal): Promise<Deployment> {
    const files = await projectFiles(dir, { engine, transport }, adopted);
    for (const [path, content] of adopted?.files ?? templateFiles(template!))
      files.set(`public/${path}`, content);
    signal?.throwIfAborted();
    writer.write(files);
    const deployment = planDeployment(dir, kinds);
    writeDeployment(writer, deployment);
    const packages = JSON.stringify(adopted?.packages ?? {});
    if (flags.install && packages !== installed) {
      progress('Installing its dependencies with npm');
      writer.expect('node_modules');
      writer.expect('package-lock.json');
      await install(dir, signal);
      installed = packages;
    }
    return deployment;
  }

  const { notes, next } = await allOrNothing(writer, (signal) => writeProject(adopted, signal));
  const start: NextSteps = [['To start it', startCommands(dir, flags.install)], ...next];
  if (!adopted) return printOutcome(`Made a proxy in ${dir}`, writer, notes, start);

  const { tryOut, verdictOn } = await import('./adopt/trial.js');
  const trial = await tryOut(dir, adopted, { ...flags, rewrite: writeProject });
  const { headline, isSound, steps } = verdictOn(dir, trial);
  printOutcome(headline, writer, [...trial.adopted.notes, ...notes], [...steps, ...start], isSound);
}

/** `create-proxy`: each choice comes from its flag, else a prompt, else its default. */
export async function create(given: string | undefined, flags: CreateFlags): Promise<void> {
  const kinds = deployKinds(flags.deploy);
  checkFlags(flags);
  if (given?.trim() === '')
    throw new UserError("The folder's name is empty.", 'Give one, or . for this folder.', 2);
  const onlyDeploys = kinds.length > 0 && !(flags.template ?? flags.engine ?? flags.transport ?? flags.from);
  if (onlyDeploys && isProject(given ?? '.')) return addDeployment(resolve(given ?? '.'), kinds, flags.force);

  const ask = await createAsker(flags.yes ?? false);
  const dir = given ?? (await ask.folder((typed) => objection(typed, flags.force)));
  const problem = objection(dir, flags.force);
  if (problem) throw new UserError(problem, '', 2);
  await makeProject(resolve(dir), flags, kinds, ask);
}
