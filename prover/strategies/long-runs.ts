import type { Inquiry } from '../inquiry.js';
import type { Allowance, Step } from './strategy.js';

const PATIENT: Allowance = [0.5, 6000];
/** A user who sets `unroll` is content with a bounded proof. */
const BRIEF: Allowance = [0.5, 1500];

/** Runs inputs on an engine, far beyond any loop bound. It only refutes. */
export function byLongRuns(inquiry: Inquiry): Step {
  return inquiry.sample(3, inquiry.after(...(inquiry.options.unroll === undefined ? PATIENT : BRIEF)));
}
