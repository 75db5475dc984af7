// The Navigation API with the browser's own URLs, taken before they are hooked.
import { original } from '../../../runtime/hook.js';

export interface NavigateEvent extends Event {
  navigationType: 'push' | 'replace' | 'reload' | 'traverse';
  destination: { sameDocument: boolean };
  downloadRequest: string | null;
  formData: FormData | null;
  sourceElement?: Element | null;
  signal: AbortSignal;
}

interface Navigation extends EventTarget {
  activation?: { navigationType: string } | null;
  transition: unknown;
  currentEntry: { index: number } | null;
  entries(): { key: string; url: string }[];
  traverseTo(key: string): { committed: Promise<unknown>; finished: Promise<unknown> };
}

const scope = self as unknown as { navigation?: Navigation; NavigationDestination?: { prototype: object } };

export const { navigation } = scope;

const urlOf = scope.NavigationDestination && original(scope.NavigationDestination.prototype, 'url', 'get');

export const realDestination = ({ destination }: NavigateEvent): string => urlOf!(destination);
