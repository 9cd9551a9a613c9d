import type { ProofResult } from '../claim.js';
import type { Inquiry } from '../inquiry.js';

/** Nothing leaves the claim to the next strategy. */
export type Step = Promise<ProofResult | undefined>;
export type Strategy = (inquiry: Inquiry) => Step;

/** How much of the time that is left a piece of work may take, and at most how many milliseconds. */
export type Allowance = readonly [share: number, mostMs?: number];

/** Enough to settle what is easy, and little lost if it is not. */
export const GLANCE: Allowance = [0.1, 300];
/** For a try that many others come after. */
export const SMALL_PART: Allowance = [0.15];
export const HALF: Allowance = [0.5];
/** For what is likely to decide, leaving enough to sample if it does not. */
export const MOST: Allowance = [0.8];
export const NEARLY_ALL: Allowance = [0.9];
