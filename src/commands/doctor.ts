import type { Command } from 'commander';

export function defineDoctor(command: Command): void {
  command.description('Not written yet.');
}
