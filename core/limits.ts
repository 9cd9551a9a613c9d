const MIB = 1 << 20;

/** Bounds on input, each well above real use. Passing one is a quick error that names it. */
export const LIMITS = {
  fileBytes: 64 * MIB,
  /** YAML nodes that aliases may add to one file. */
  aliasExpansion: 1_000_000,
  /** Depth of YAML collections, and of brackets in an expression. */
  nesting: 100,
  /** Code and data of one side, after `.fill`, `.rept` and the like. */
  programBytes: 16 * MIB,
  /** Memory that `given.mem` maps for one run. */
  mappedBytes: 64 * MIB,
  /** Width of any value inside an expression. */
  expressionBits: 4096,
  /** Values that the quantifiers of one expression run through. */
  quantifierRounds: 1 << 20,
  compileSeconds: 30,
} as const;
