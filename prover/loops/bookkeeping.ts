// What a step does besides running the code: it moves the ghosts on, and at the end it states the claim.

import { copyOf, type SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import type { Term } from '../terms/index.js';
import type { Arrays } from './arrays.js';
import { heldBy, placeOf, withElements } from './carried.js';
import type { Case } from './case.js';
import { type Invariant, pathOf } from './invariant.js';
import type { Stop } from './leg.js';
import { Marks } from './marks.js';
import { catchingUp } from './pace.js';
import { type Moment, Quantifiers } from './quantifiers.js';
import { type Setting, Stuck } from './setting.js';

const MOST_INSTANCES = 600;

/** How the code is taken to work out a quantifier. */
export interface Order {
  /** The width that it adds a sum at. */
  sumWidth: number;
  descends: boolean;
}

interface Start {
  machine(side: number): SymbolicMachine;
  /** The places whose bytes a side has in its registers. */
  held(side: number): Located[];
}

export class Bookkeeping {
  readonly quantifiers: Quantifiers | undefined;
  private readonly marks: Marks;

  constructor(
    private readonly setting: Setting,
    private readonly order: Order,
    readonly arrays: Arrays | undefined,
  ) {
    const quantifiers =
      setting.attempt.machines.length === 1 ? new Quantifiers(setting, order.sumWidth, order.descends) : undefined;
    this.quantifiers = quantifiers?.all.length ? quantifiers : undefined;
    this.marks = new Marks(setting, this.quantifiers !== undefined, arrays?.blocks ?? [], order.descends);
  }

  /** Machines in any of the invariant's states, or at the start. */
  starting(current: Case, invariant: Invariant | undefined): Start {
    if (!invariant?.carried.length) return { machine: (side) => this.machineAt(invariant, side), held: () => [] };
    const { terms, unknowns } = this.setting.world;
    const places = new Map(invariant.carried.map((each) => [each, placeOf(this.setting, current, each)]));
    const loaded = new Map(
      [...places].map(([carried, place]) => {
        const { memory, view } = this.machineAt(invariant, carried.holder.side);
        return [carried, terms.of(memory.load(view, place))];
      }),
    );
    const values = withElements(invariant, (carried) => loaded.get(carried) as Term);
    return {
      machine: (side) => {
        const machine = this.machineAt({ ...invariant, values }, side);
        // Memory that was made arbitrary still has what a register is known to share with it.
        for (const [carried, place] of places) {
          const [value, element] = [heldBy(values, carried), loaded.get(carried) as Term];
          if (
            value &&
            value !== element &&
            invariant.written.has(place.block) &&
            unknowns.isLater(element.op === 'extract' ? element.args[0] : element)
          )
            machine.memory.store({ place, value, guard: machine.path.guard, when: value.lift(1, 1n) });
        }
        return machine;
      },
      held: (side) => [...places].flatMap(([{ holder }, place]) => (holder.side === side ? place : [])),
    };
  }

  /** The stops, with the ghosts as they are after the step. */
  advance(current: Case, machines: readonly SymbolicMachine[], [first, ...others]: readonly Stop[]): Stop[] {
    const stop = { ...first, path: copyOf(first.path, first.path.guard) };
    this.marks.advance(current, machines, stop.path);
    this.quantifiers?.advance(this.momentAt(current, machines[0], stop), this.marks);
    return [stop, ...others];
  }

  /** When the claim fails, for sides that have finished. */
  failure(current: Case, machines: readonly SymbolicMachine[], stops: readonly Stop[]): Term {
    if (this.quantifiers) {
      // What the ghosts have read must still be final.
      this.marks.advance(current, machines, copyOf(stops[0].path, stops[0].path.guard));
      return this.quantifiers.failure(this.momentAt(current, machines[0], stops[0]));
    }
    const { violation, lost } = this.setting.attempt.judge(
      machines,
      stops.map(({ path }) => path),
      () => {
        throw new Stuck('the claim has a quantifier');
      },
    );
    return lost.reduce((any, { when }) => any.or(when), violation);
  }

  /** What the quantifiers of `assume` say of the elements that the machines have read. */
  instances({ ledger }: Case, machines: readonly SymbolicMachine[]): Term[] {
    const { attempt, atoms, world } = this.setting;
    const folds = attempt.assumedFolds.filter(({ kind }) => kind === 'all');
    const indexesOf = ({ block, address, size }: Located): Term[] => {
      const [extent] = block && !this.setting.isData(address) ? (world.buffers?.extentsOf(block) ?? []) : [];
      if (!extent) return [];
      const unit = extent.buffer.elementSize;
      const [first] = ledger.read.divide(
        ledger.read.congruent(address.sub(extent.pointer.resize(address.width))),
        BigInt(unit),
      );
      return Array.from({ length: Math.ceil(size / unit) }, (_, index) => atoms.termOf(first.plus(BigInt(index)), 64));
    };
    const places = folds.length > 0 ? machines.flatMap(({ accesses }) => accesses.uses.map(({ place }) => place)) : [];
    const indexes = [...new Set(places.flatMap(indexesOf))].slice(0, MOST_INSTANCES);
    return folds.flatMap(({ variable, low, high, body }) =>
      indexes.map((index) => variable.and(low.sle(index)).and(index.slt(high)).not().or(body(index))),
    );
  }

  private machineAt(invariant: Invariant | undefined, side: number): SymbolicMachine {
    const { attempt } = this.setting;
    const machine = attempt.machines[side].restarted(pathOf(attempt, invariant, side));
    const marked = pathOf(attempt, invariant, 0);
    const written = [...(invariant?.written ?? [])];
    if (written.length > 0)
      machine.memory.renew(machine.path.guard, {
        written,
        isUntouched: (place) => this.marks.isUntouched(marked, place),
      });
    return machine;
  }

  private momentAt(current: Case, machine: SymbolicMachine, stop: Stop): Moment {
    return {
      current,
      machine,
      path: stop.path,
      hasCaughtUp: catchingUp(this.setting, current, machine, stop, this.order.descends),
    };
  }
}
