// Quantifiers whose limits depend on the input.
import type { Fold } from '../../core/state.js';
import type { Term } from '../terms/index.js';
import type { World } from './world.js';

/** With a limit that is known to be at most this, a quantifier is written out in full. */
const MOST_ROUNDS = 1n << 13n;
/** Otherwise this much of it is. */
export const FIRST_ROUNDS = 32;

/** A quantifier that stands as a variable, about which any true thing may be assumed. */
export interface OpenFold extends Fold {
  low: Term;
  high: Term;
  variable: Term;
}

/** The fold with one more value taken in. */
export function combined(kind: Fold['kind'], total: Term, value: Term): Term {
  return kind === 'sum' ? total.add(value) : kind === 'all' ? total.and(value) : total.or(value);
}

export function emptyFold(kind: Fold['kind'], like: Term): Term {
  return like.like(kind === 'all' ? 1 : 0);
}

export class Folds {
  private count = 0;

  constructor(private readonly world: World) {}

  open(fold: Fold): OpenFold {
    const { terms } = this.world;
    const [low, high] = [fold.low, fold.high].map((limit) => terms.of(limit));
    return { ...fold, low, high, variable: terms.variable(`quantifier_${this.count++}`, fold.body(low).width) };
  }

  /** How many rounds it can have for the inputs that meet `when`, if that is few enough to write out. */
  mostRounds(fold: Fold, when: Term): number | undefined {
    const rounds = this.roundsOf(fold);
    const most = rounds.known ?? this.world.oracle.bounds(rounds, when, MOST_ROUNDS)?.[1];
    return most !== undefined && (most <= MOST_ROUNDS || rounds.known !== undefined) ? Number(most) : undefined;
  }

  /** The fold of its first rounds, which is all of it for the inputs that meet `isWhole`. */
  firstRounds(fold: Fold, count: number): { value: Term; isWhole: Term } {
    const { terms, budget } = this.world;
    const [low, high] = [fold.low, fold.high].map((limit) => terms.of(limit));
    const rounds = this.roundsOf(fold);
    const empty = emptyFold(fold.kind, terms.of(fold.body(low)));
    let value = empty;
    for (let round = 0; round < count; round++) {
      budget.check();
      const isTaken = low.known === 0n ? high.sgt(round) : rounds.ugt(round);
      value = combined(fold.kind, value, isTaken.ite(fold.body(low.add(round)), empty));
    }
    return { value, isWhole: rounds.ule(count) };
  }

  /** What the first rounds say of an open fold. */
  definition(fold: OpenFold, count: number): Term {
    const { value, isWhole } = this.firstRounds(fold, count);
    const isSettled = fold.kind === 'sum' ? isWhole : isWhole.or(fold.kind === 'all' ? value.not() : value);
    return isSettled.not().or(fold.variable.eq(value));
  }

  private roundsOf({ low, high }: Fold): Term {
    const { terms } = this.world;
    const [first, end] = [terms.of(low), terms.of(high)];
    return first.slt(end).ite(end.sub(first), end.like(0));
  }
}
