import type { Model, Term } from '../terms/index.js';

/** Is there an input that makes every assumption 1, and `violation` too? All are one bit wide. */
export interface Query {
  readonly assumptions: readonly Term[];
  readonly violation: Term;
}

export interface DecideOptions {
  /** When to give up, on the clock of `performance.now()`. */
  readonly deadline: number;
  readonly seed: number;
  /** Receives the query as an SMT-LIB script, whichever step decides it. */
  readonly emitSmt?: (script: string) => void;
  /** Told, in words, which step is starting or how far it has got. */
  readonly onProgress?: (message: string) => void;
}

/** Where algebra stopped: at carries that do not cancel, operations that are not arithmetic, or too many selects. */
export interface Obstacle {
  readonly kind: 'carry' | 'operation' | 'select';
  /** The likeliest first. */
  readonly terms: readonly Term[];
}

/** `step` and `tried` are in words, for the report. */
export type Decision =
  | { readonly kind: 'none'; readonly step: string }
  | { readonly kind: 'found'; readonly step: string; readonly model: Model }
  | { readonly kind: 'unknown'; readonly tried: string[]; readonly sampled: number; readonly obstacle?: Obstacle };
