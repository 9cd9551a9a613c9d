// Looks for an input on which a carry that would not cancel is set, however rare that is. All in this folder is
// guessing: an input counts only once it has been evaluated.
import type { Random } from '../../../../core/random.js';
import { evaluator, postOrder } from '../../../terms/index.js';
import { type Answer, UNKNOWN } from '../../answer.js';
import type { Effort } from '../../effort.js';
import type { Case, Question } from '../case.js';
import { edgeResults } from './edge-results.js';
import { Inputs } from './inputs.js';
import { rareValues } from './rare-values.js';
import { targetsIn } from './targets.js';

const ROUNDS = 2000;
const SHOT_EFFORT = 200_000;

/** Takes the cases and the ways of aiming in turn, since the wrong carry may be far rarer in one than in another. */
export function aim({ given, violation }: Question, cases: readonly Case[], random: Random, effort: Effort): Answer {
  const [run, size] = [evaluator([...given, violation]), postOrder([violation]).length];
  const plans = cases.flatMap((current) => {
    const inputs = new Inputs(current.translation.variables, given, random);
    const shots = [
      ...targetsIn(current).map((targets) => rareValues(current.numbers, targets, random)),
      ...edgeResults(current.numbers, random),
    ];
    return shots.map((shot) => ({ inputs, shot }));
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { inputs, shot } of plans) {
      effort.spend(size);
      const base = inputs.draw();
      const model = inputs.modelOf(effort.attempt(() => shot(base, round), SHOT_EFFORT) ?? base);
      if (!run(model).includes(0n)) return { kind: 'found', model };
    }
  }
  return UNKNOWN;
}
