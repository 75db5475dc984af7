import type { Command } from 'commander';

export function defineCreate(command: Command): void {
  command.description('Not written yet.');
}
