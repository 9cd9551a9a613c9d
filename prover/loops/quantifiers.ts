// The quantifiers of a property, worked out along with the loop. Each has a cursor, and the total of its rounds from its
// lower limit up to the cursor. That is true however far a step moves the cursor, so keeping pace is only a guess.
//
// The property is stated once, over variables for the final registers. The invariants hold for any values of those, and
// so for the real ones. A round may read final memory only where no later step can store.
import type { Bits } from '../../core/bits/bits.js';
import { bitLength } from '../../core/bits/operations.js';
import type { EndState, Fold } from '../../core/state.js';
import { combined, emptyFold } from '../symbolic/folds.js';
import type { Path, SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import type { Term } from '../terms/index.js';
import type { Case } from './case.js';
import { Ghost } from './ghosts.js';
import type { Marks } from './marks.js';
import { type Setting, Stuck } from './setting.js';

const MOST_ROUNDS = 1100;

interface Quantifier {
  fold: Fold;
  variable: Term;
  cursor: Ghost;
  total: Ghost;
  /** From the total's width to the quantifier's. */
  extend(total: Term): Term;
}

/** Where a side has come to in a case. */
export interface Moment {
  current: Case;
  machine: SymbolicMachine;
  path: Path;
  /** Whether the quantifier has now read all that the code has been through, given what it has read. */
  hasCaughtUp(read: readonly Located[]): boolean;
}

/** The same rounds from the last to the first, which has the same total. */
function reversed(fold: Fold): Fold {
  return { ...fold, body: (index) => fold.body(fold.low.add(fold.high).sub(index).sub(1)) };
}

export class Quantifiers {
  readonly all: Quantifier[] = [];
  /** Variables for what the code ends with, and how to get that. */
  readonly finals = new Map<Term, (moment: Moment, known: ReadonlyMap<Term, Term>) => Bits>();
  private readonly holds: Term;
  /** Set during a round: gives final memory. */
  private loadFinal: ((address: Bits, size: number) => Bits) | undefined;
  private read: Located[] = [];

  /** A sum that cannot overflow `sumWidth` is kept at that width. */
  constructor(
    private readonly setting: Setting,
    private readonly sumWidth: number,
    descends: boolean,
  ) {
    const { attempt, world } = setting;
    const final = (
      name: string,
      width: number,
      get: (moment: Moment, known: ReadonlyMap<Term, Term>) => Bits,
    ): Term => {
      const variable = setting.foretell(world.terms.variable(`final_${name}`, width));
      this.finals.set(variable, get);
      return variable;
    };
    const start = attempt.startOf(0);
    const fold = (each: Fold): Bits => this.open(descends ? reversed(each) : each);
    const end: EndState = {
      ...start,
      fold,
      get: (slot) => final(slot.name, slot.width, ({ path }) => path.values[slot.index]),
      leftUndefined: (slot) => final(`${slot.name}_mask`, slot.width, ({ path }) => path.masks[slot.index]),
      load: (address, size) =>
        this.loadFinal?.(address, size) ??
        final(`memory_${this.finals.size}`, 8 * size, (moment, known) =>
          this.load(moment, world.unknowns.substitute([world.terms.of(address)], known)[0], size),
        ),
    };
    const load = (address: Bits, size: number): Bits => {
      if (this.loadFinal)
        this.read.push(...attempt.locate(attempt.machines[0], address, size).map(({ place }) => place));
      return start.load(address, size);
    };
    const returned = final('returned', 1, ({ machine }) => machine.returned);
    const conditions = attempt.conditionsOf([{ start: { ...start, fold, load }, end, returned }]);
    this.holds = conditions.reduce((all, { holds }) => all.and(holds), returned.like(1));
  }

  /** Takes each cursor as far as the code has come. */
  advance(moment: Moment, marks: Marks): void {
    const isFinal = (place: Located): boolean => marks.isFinal(moment.current, moment.path, place);
    for (const { fold, cursor, total } of this.all) {
      this.read = [];
      for (let rounds = 0; !moment.hasCaughtUp(this.read); rounds++) {
        if (rounds > MOST_ROUNDS) throw new Stuck('a quantifier does not go through the memory that it does');
        const value = this.round(moment, fold, cursor.in(moment.path), isFinal);
        total.set(moment.path, combined(fold.kind, total.in(moment.path), value.low(total.in(moment.path).width)));
        cursor.set(moment.path, cursor.in(moment.path).add(1));
      }
    }
  }

  /** When the property fails, or a cursor has gone past its limit, now that the code has finished. */
  failure(moment: Moment): Term {
    const { world } = this.setting;
    const known = new Map<Term, Term>();
    const learn = (): void => {
      for (const [variable, get] of this.finals)
        if (!known.has(variable)) known.set(variable, world.terms.of(get(moment, known)));
    };
    const real = (value: Bits): Term => {
      learn();
      return world.unknowns.substitute([world.terms.of(value)], known)[0];
    };
    let isLost = this.holds.like(0);
    for (const { fold, variable, cursor, total, extend } of this.all) {
      const [low, high, first] = [real(fold.low), real(fold.high), cursor.in(moment.path)];
      const isEmpty = moment.current.settle(high.sle(low));
      let value = total.in(moment.path);
      const empty = emptyFold(fold.kind, value);
      let [rounds, extra] = [0, 0];
      for (this.read = []; isEmpty.known !== 1n && rounds <= MOST_ROUNDS; rounds++) {
        if (moment.hasCaughtUp(this.read) && extra++ > 0) break;
        const isTaken = moment.current.settle(first.add(rounds).slt(high));
        if (isTaken.known === 0n) break;
        value = combined(
          fold.kind,
          value,
          isTaken.ite(this.round(moment, fold, first.add(rounds)).low(value.width), empty),
        );
      }
      // One round that fails settles `all`, however many are left.
      const isSettled = fold.kind === 'sum' ? isEmpty.like(0) : real(value.ne(empty));
      const isCovered = low.sle(first).and(first.sle(high)).and(high.sub(first).ule(rounds).or(isSettled));
      isLost = isLost.or(isEmpty.or(isCovered).not());
      known.set(variable, extend(isEmpty.ite(empty, real(value))));
    }
    return isLost.or(real(this.holds).not());
  }

  private open(fold: Fold): Term {
    const { setting } = this;
    const { terms } = setting.world;
    if (this.holds) throw new Stuck('a quantifier inside another has limits that are not numbers');
    const [low, high] = [fold.low, fold.high].map((limit) => terms.of(limit));
    const variable = setting.foretell(terms.variable(`total_${this.all.length}`, fold.body(low).width));
    let [width, extend]: [number, Quantifier['extend']] = [variable.width, (total) => total];
    if (fold.kind === 'sum' && width > this.sumWidth && !setting.isData(low) && !setting.isData(high)) {
      const { read } = setting.root;
      const [, rounds] = setting.root.range(read.signed(high).minus(read.signed(low)));
      const { signedMin, signedMax } = terms.of(fold.body(setting.foretell(terms.variable('any_index', 64)))).facts;
      const bits = signedMin >= 0n ? bitLength(rounds * signedMax) : bitLength(rounds * (signedMax - signedMin)) + 1;
      if (rounds >= 0n && bits <= this.sumWidth) {
        [width, extend] = [
          this.sumWidth,
          (total) => (signedMin >= 0n ? total.zext(variable.width) : total.sext(variable.width)),
        ];
      }
    }
    const [cursor, total] = [low, emptyFold(fold.kind, terms.constant(width, 0))].map(
      (first) => new Ghost(setting, first),
    );
    this.all.push({ fold, variable, cursor, total, extend });
    return variable;
  }

  private round(moment: Moment, fold: Fold, index: Term, isFinal: (place: Located) => boolean = () => true): Term {
    const { attempt, world } = this.setting;
    this.loadFinal = (address, size): Bits => {
      const places = attempt.locate(moment.machine, address, size).map(({ place }) => place);
      if (!places.every(isFinal)) throw new Stuck('a quantifier reads memory that a later round may change');
      this.read.push(...places);
      return this.load(moment, address, size);
    };
    try {
      return world.terms.of(fold.body(index));
    } finally {
      this.loadFinal = undefined;
    }
  }

  private load({ machine, path }: Moment, address: Bits, size: number): Bits {
    const { memory } = machine;
    return memory.gather(
      { cells: path.cells, time: memory.log.length },
      this.setting.attempt.locate(machine, address, size),
      size,
    );
  }
}
