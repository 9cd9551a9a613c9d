// Guesses at what holds of a loop's count of rounds. Each is true of a count of zero, by its form, and is kept only if
// it then survives a round.
import type { Unknowns } from '../../symbolic/unknowns.js';
import type { Term } from '../../terms/index.js';

const MOST_CONDITIONS = 8;

export function atRound(unknowns: Unknowns, term: Term, count: Term, round: Term): Term {
  return unknowns.substitute([term], new Map([[count, round]]))[0];
}

/** For a comparison of two counters: the round in which they meet. */
function meetings(unknowns: Unknowns, condition: Term, count: Term): Term[] {
  const { op, args } = condition.op === 'not' ? condition.args[0] : condition;
  if (op !== 'eq' && op !== 'ult' && op !== 'slt') return [];
  const [gap, nextGap] = [0, 1].map((round) => atRound(unknowns, args[0].sub(args[1]), count, count.like(round)));
  const step = BigInt.asIntN(gap.width, nextGap.sub(gap).known ?? 0n);
  if (step === 0n || gap.width > count.width) return [];
  const last = (step > 0n ? gap.neg().udiv(step) : gap.udiv(-step)).zext(count.width);
  return [op === 'eq' ? last : last.add(1)];
}

/** `conditions` are those on which a round went on to the next. */
export function guessInvariants(unknowns: Unknowns, conditions: readonly Term[], count: Term): Term[] {
  return conditions
    .filter((condition) => unknowns.variablesUnder([condition]).includes(count))
    .slice(0, MOST_CONDITIONS)
    .flatMap((condition) => [
      ...[count.like(0), count.sub(1)].map((round) => count.eq(0).or(atRound(unknowns, condition, count, round))),
      ...meetings(unknowns, condition, count).map((last) => count.ule(last)),
    ]);
}
