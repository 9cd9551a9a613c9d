import type { Inquiry } from '../inquiry.js';
import type { Allowance, Step } from './strategy.js';

const PATIENT: Allowance = [0.5, 6000];

/** Runs inputs on an engine, far beyond any loop bound. It only refutes. With `unroll`, the bounded proof comes first. */
export async function byLongRuns(inquiry: Inquiry): Step {
  return inquiry.options.unroll === undefined ? inquiry.sample(3, inquiry.after(...PATIENT)) : undefined;
}
