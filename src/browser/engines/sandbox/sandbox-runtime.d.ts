declare module 'sandbox-runtime' {
  /** The bundle of `runtime/`, as the body of a function that returns its exports. */
  const source: string;
  export default source;
}
