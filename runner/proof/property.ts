// Explains why a counterexample breaks an `ensure`.
import { type Concrete, constant } from '../../core/bits/concrete.js';
import type { Step } from '../../dsl/expression/explain.js';
import { whyFalse } from '../../dsl/expression/explain.js';
import type { Expression } from '../../dsl/expression/index.js';
import type { Counterexample } from '../../prover/claim.js';
import { showBits } from '../explain/show.js';
import type { Refutation, Shown } from '../results/results.js';
import { scopeOf } from '../side/names.js';
import type { Subject } from '../side/subject.js';

export interface Failing extends Required<Pick<Refutation, 'workings' | 'notes'>> {
  /** Such as `"all(i in 0..n, p[i] > 0)" does not hold at i = 3`. */
  headline: string;
}

/** An expression's value is exact, so it has one reading whatever its width. */
function showStep({ bits, reading }: Step): Shown {
  const { value, unknown, width } = bits as Concrete;
  if (reading === 'float' || unknown !== 0n) return showBits(bits as Concrete, reading);
  const exact = reading === 'signed' ? BigInt.asIntN(width, value) : value;
  return exact < 10n ? { text: String(exact) } : showBits(constant(width + 1, exact), 'unsigned');
}

/** Throws InputError when the fault lies with the condition, as with an index outside its buffer. */
export function explainEnsure(
  subject: Subject,
  failed: Expression[],
  { replays: [{ run, outcome }] }: Counterexample,
): Failing {
  const scope = scopeOf(subject, run.start, outcome.state);
  const reasons = failed.map((expression) => whyFalse(expression, scope));
  const mistake = reasons.find(({ gap }) => gap?.mistake)?.gap;
  if (mistake) throw mistake.error;
  const places = reasons.flatMap(({ at }) => at.map(({ name, value }) => `${name} = ${value}`));
  return {
    headline: `${failed.map(({ text }) => `"${text}"`).join(' and ')} does not hold${places.length > 0 ? ` at ${places.join(', ')}` : ''}`,
    workings: reasons.flatMap(({ at, sides }) => [
      ...at.map(({ name, value }) => ({ location: name, value: { text: String(value) } })),
      ...sides.map((step) => ({ location: step.text, value: showStep(step) })),
    ]),
    notes: reasons.flatMap(({ gap }) => (gap ? `it has no value: ${gap.error.message}` : [])),
  };
}
