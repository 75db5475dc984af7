import type { Command } from 'commander';

export function defineInspect(command: Command): void {
  command.description('Not written yet.');
}
