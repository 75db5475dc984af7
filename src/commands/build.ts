import type { Command } from 'commander';

export function defineBuild(command: Command): void {
  command.description('Not written yet.');
}
