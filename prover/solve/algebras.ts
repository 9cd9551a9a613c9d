// The steps that work on whole words, and so cope with kernels that are far beyond a search through bits.
import { type Settled, STEPS } from './answer.js';
import { byBits } from './bits/index.js';
import { byCarries, byCarriesAtLength } from './carries/index.js';
import { Effort } from './effort.js';
import type { Goal } from './goal.js';
import { byModularAlgebra } from './modular.js';

/** A million units take about a quarter of a second. The first tries cost a fixed amount, and so much for each term. */
const FIRST_EFFORT = 30_000;
const BITS_PER_TERM = 2000;
const CARRIES_PER_TERM = 500;
const MODULAR_EFFORT = 3_000_000;
/** This bounds the memory for bits at about 500 MB. */
const FULL_EFFORT = 30_000_000;

export function byAlgebras(goal: Goal): Settled | undefined {
  const { conditions, size } = goal;
  const effort = (perTerm: number): Effort => new Effort(Math.min(FIRST_EFFORT + perTerm * size, FULL_EFFORT));
  return (
    goal.settle(STEPS.bits, byBits(conditions, effort(BITS_PER_TERM))) ??
    goal.settle(STEPS.carries, byCarries(conditions, effort(CARRIES_PER_TERM))) ??
    goal.settle(STEPS.modular, byModularAlgebra(conditions, new Effort(MODULAR_EFFORT)))
  );
}

export function byCarriesInFull(goal: Goal): Settled | undefined {
  return goal.settle(STEPS.carries, byCarriesAtLength(goal.conditions, new Effort(FULL_EFFORT)));
}
