import type { Bits } from '../../core/bits/bits.js';
import { RSP } from '../../core/slots.js';
import { overlap, spanOf } from '../symbolic/address-space.js';
import { copyOf, type Path, type SymbolicMachine } from '../symbolic/machine.js';
import type { SymbolicMemory, View } from '../symbolic/memory.js';
import { Unrolling } from '../symbolic/unroll.js';
import { identical } from '../symbolic/world.js';
import type { Term } from '../terms/index.js';

/** For the loops of a side other than the one that is summarised. */
export const OTHER_LOOPS_BOUND = 64;
const PARTS = [8, 16, 32, 64, 128];

/** Where a loop is cut open: an instruction that each round passes, after it has been passed `peeled` times. */
export interface CutPoint {
  address: bigint;
  peeled: number;
}

/** The low `width` bits of a slot's value or of its undefined mask, or a word of the frame. */
type Holder = ({ kind: 'values' | 'masks'; slot: number } | { kind: 'cell'; address: bigint }) & {
  width: number;
  /** Whether it may hold an address of the stack or the program. */
  owned: boolean;
  /** Whether it may hold a number that the caller did not give as a pointer. */
  numeric?: boolean;
};

/** What a round changes. It grows from run to run until a round changes nothing else. */
export interface Plan {
  holders: Holder[];
  stores: boolean;
}

export interface LoopVariable {
  variable: Term;
  first: Term;
  next: Term;
}

/** One round, from any state, that stands for all the rounds of a loop. */
export interface Summary {
  side: number;
  entered: Term;
  again: Term;
  variables: LoopVariable[];
  /** The addresses that the round uses through input pointers. */
  pointers: { address: Term; when: Term }[];
  /** For a loop that stores: memory on entry, and after the round. */
  stores?: { memory: SymbolicMemory; before: View; after: View };
}

/** Runs a loop's first rounds as they are, and then one from a state in which all that the loop changes is arbitrary. */
export class Summarising extends Unrolling {
  /** `incomplete` means that the plan has grown, so the run must be made again. */
  outcome: Summary | 'incomplete' | 'unsuitable' = 'unsuitable';
  private visits = 0;
  private head: { path: Path; entered: Term; before: View; time: number; touches: number } | undefined;
  private variables: Omit<LoopVariable, 'next'>[] = [];

  constructor(
    machine: SymbolicMachine,
    private readonly side: number,
    private readonly point: CutPoint,
    private readonly plan: Plan,
  ) {
    super(machine, OTHER_LOOPS_BOUND, machine.world.budget.deadline);
  }

  visit(address: bigint): boolean {
    if (address !== this.point.address || this.visits++ < this.point.peeled) return true;
    if (!this.head) {
      this.generalise();
      return true;
    }
    this.outcome = this.visits === this.point.peeled + 2 ? this.summarise(this.head) : 'unsuitable';
    this.machine.exitIf(this.head.entered.like(1), { kind: 'next-round' });
    return false;
  }

  private read(path: Path, holder: Holder, time: number): Term {
    const { memory, world } = this.machine;
    if (holder.kind !== 'cell') return world.terms.of(path[holder.kind][holder.slot].low(holder.width));
    return world.terms.of(
      memory.loadFixed({ cells: path.cells, time, guard: path.guard }, holder.address, holder.width / 8),
    );
  }

  private isOwned(value: Term): boolean {
    return this.machine.world.anchors.derivedAddress(value).known !== 0n;
  }

  private isNumeric(value: Term): boolean {
    return this.machine.world.lineages[this.side].mayBeOwn(value.resize(this.machine.mode));
  }

  private generalise(): void {
    const { path, memory, world, reached, view } = this.machine;
    const before = { ...view, cells: view.cells.copy() };
    this.variables = this.plan.holders.map((holder, index) => {
      const first = this.read(path, holder, view.time);
      const variable = world.terms.variable(`loop${this.side}_${index}`, holder.width);
      holder.owned ||= this.isOwned(first);
      if (holder.owned) world.anchors.taint(variable);
      holder.numeric ||= this.isNumeric(first);
      if (!holder.numeric) world.holdings.set(variable, 'anything');
      if (holder.kind === 'cell') memory.storeCell(path.cells, holder.address, variable);
      else path[holder.kind][holder.slot] = path[holder.kind][holder.slot].insert(0, variable);
      return { variable, first };
    });
    if (this.plan.stores) memory.renew(path.guard);
    const touches = world.footprint.touches.length;
    this.head = { path: copyOf(path, path.guard), entered: reached, before, time: memory.log.length, touches };
  }

  private summarise(head: NonNullable<Summarising['head']>): Summarising['outcome'] {
    const { path, memory, world, reached, view } = this.machine;
    const { plan } = this;
    const stores = memory.log.slice(head.time);
    if (path.guard.implies(head.path.guard) !== true) return 'unsuitable';
    if (!identical(path.values[RSP.index], head.path.values[RSP.index])) return 'unsuitable';
    if (stores.some(({ place }) => place.zone !== 'free')) return 'unsuitable';
    // Read back from memory that has been made arbitrary, the program's own address would pass for an input pointer.
    if (stores.length > 0 && memory.log.some(({ value }) => this.isOwned(value))) return 'unsuitable';

    const variables = this.variables.map((each, i) => ({ ...each, next: this.read(path, plan.holders[i], view.time) }));
    const before = extentOf(plan);
    variables.forEach(({ next }, i) => {
      plan.holders[i].owned ||= this.isOwned(next);
      plan.holders[i].numeric ||= this.isNumeric(next);
    });
    plan.stores ||= stores.length > 0;
    this.addChangedSlots(head.path, path);
    if (!this.addChangedCells(head.path, path, view.time)) return 'unsuitable';
    if (extentOf(plan) !== before) return 'incomplete';

    const pointers = world.footprint.touches.slice(head.touches).filter(({ foreign }) => foreign.known === 1n);
    return {
      side: this.side,
      entered: head.entered,
      again: reached,
      variables,
      pointers: pointers.map(({ access, when }) => ({ address: access.address, when })),
      stores: plan.stores ? { memory, before: head.before, after: { ...view, cells: view.cells.copy() } } : undefined,
    };
  }

  private addChangedSlots(before: Path, after: Path): void {
    for (const kind of ['values', 'masks'] as const) {
      after[kind].forEach((value, slot) => {
        const old = before[kind][slot];
        if (identical(value, old)) return;
        const kept = (part: number): boolean => part < value.width && sameAbove(value, old, part);
        const holder = this.plan.holders.find((each) => each.kind === kind && each.slot === slot);
        const width = PARTS.find((part) => part >= (holder?.width ?? 0) && kept(part)) ?? value.width;
        if (holder) holder.width = width;
        else this.plan.holders.push({ kind, slot, width, owned: false });
      });
    }
  }

  /** Returns false when words overlap. */
  private addChangedCells(before: Path, after: Path, time: number): boolean {
    for (const { address, size } of after.cells.differences(before.cells)) {
      const holder: Holder = { kind: 'cell', address, width: 8 * size, owned: false };
      if (this.read(before, holder, time) === this.read(after, holder, time)) continue;
      const others = this.plan.holders.flatMap((each) =>
        each.kind === 'cell' ? spanOf(each.address, each.width / 8) : [],
      );
      const span = spanOf(address, size);
      if (others.some(({ start, end }) => start <= span.start && span.end <= end)) continue;
      if (others.some((other) => overlap(other, span))) return false;
      this.plan.holders.push(holder);
    }
    return true;
  }
}

/** Grows whenever the plan does. */
function extentOf({ holders, stores }: Plan): number {
  return holders.reduce(
    (extent, { width, owned, numeric = false }) => extent + width + Number(owned) + Number(numeric),
    Number(stores),
  );
}

function sameAbove(a: Bits, b: Bits, low: number): boolean {
  return identical(a.high(a.width - low), b.high(b.width - low));
}
