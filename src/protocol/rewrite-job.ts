// What `inspect rewrite` and its script in the browser say to each other.

export const SOURCE_TYPES = ['html', 'css', 'js', 'module'] as const;
export type SourceType = (typeof SOURCE_TYPES)[number];

export interface Source {
  type: SourceType;
  text: string;
  /** The URL that it stands at. */
  url: string;
}

export interface Decoded {
  text: string;
  encoding: string;
  /** Where the encoding was learnt. */
  from: string;
}

/** How a server sets up Scramjet or Ultraviolet. Files are given by their paths or URLs. */
export type EngineFiles =
  | {
      name: 'scramjet';
      config: { prefix: string; files: Record<string, string> };
      /** Ours: a built-in codec's name, or the module that exports the project's own. */
      codec?: { name: string; module: string };
    }
  | { name: 'ultraviolet'; scripts: string[]; patched: boolean };

export interface Rewritten {
  output: string;
  ms: number;
  /** Scripts that the rewriter could not parse. */
  errors: string[];
}

export interface Leftover {
  url: string;
  line: number;
  /** Such as `<td background>`. */
  where: string;
  /** Whether the engine's hooks see it when the page uses it. */
  atRunTime: boolean;
}
