export { beforeDeadline, OutOfTime } from './deadline.js';
export { evaluate, evaluator } from './evaluate.js';
export type { Facts } from './facts.js';
export { type Model, Term, type TermOp } from './term.js';
export { Terms } from './terms.js';
export { postOrder, substitute, variablesOf } from './walk.js';
