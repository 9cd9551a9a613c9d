import type { Model } from '../terms/index.js';

/** What one procedure makes of a list of conditions: whether some input makes them all 1. */
export type Answer = { kind: 'none' } | { kind: 'found'; model: Model } | { kind: 'unknown'; why?: string };

export const NONE: Answer = { kind: 'none' };
export const UNKNOWN: Answer = { kind: 'unknown' };

/** An answer that has been checked, with the step that gave it. */
export type Settled = { kind: 'none'; step: string } | { kind: 'found'; step: string; model: Model };

/** The steps, as reports name them. */
export const STEPS = {
  normalise: 'normalisation',
  sample: 'sampling',
  hunt: 'random inputs',
  algebra: 'algebra',
  carries: 'carry algebra',
  bits: 'bit algebra',
  modular: 'modular algebra',
  integers: 'integer search',
  sat: 'SAT',
  bdd: 'BDD',
  abstract: 'abstraction',
  merge: 'matching intermediate values',
  cases: 'case analysis',
  z3Bits: 'Z3 over bit-vectors',
  z3Integers: 'Z3 over integers',
  sweep: 'trying every input',
} as const;
