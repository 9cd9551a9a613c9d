import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import type { Slot } from '../../core/slots.js';
import type { EndState, Fold, StartState } from '../../core/state.js';
import type { Formula } from '../../emulator/engines/builtin/compiler/formula.js';

/** A claim that needs more is left to be worked out on numbers. */
const MOST_ACCESSES = 1000;

/** A state for compiling a claim. What it cannot follow is arbitrary, which marks all that is computed from it. */
export class TracedState implements StartState, EndState {
  readonly values = new Map<Slot, Bits>();
  readonly stores: { address: Bits; value: Bits }[] = [];
  private accesses = 0;

  constructor(
    private readonly formula: Formula,
    private readonly initial: (slot: Slot) => Bits,
    private readonly fetch: (address: Bits, size: number) => Bits | undefined,
  ) {}

  get(slot: Slot): Bits {
    if (!this.values.has(slot)) this.set(slot, this.initial(slot));
    return this.values.get(slot) as Bits;
  }

  set(slot: Slot, value: Bits): void {
    this.values.set(slot, value);
  }

  leftUndefined({ width }: Slot): Bits {
    return constant(width, 0);
  }

  load(from: Bits, size: number): Bits {
    const { known } = from;
    this.count();
    for (const { address, value } of known === undefined ? [] : this.stores.toReversed()) {
      const offset = address.known === undefined ? undefined : 8 * Number((known as bigint) - address.known);
      if (offset === undefined || offset >= value.width || offset + 8 * size <= 0) continue;
      if (offset < 0 || offset + 8 * size > value.width) break;
      return value.extract(offset, 8 * size);
    }
    const isAsGiven = this.stores.every(({ address }) => address.known !== undefined);
    return (isAsGiven && this.fetch(from, size)) || this.formula.graph.leaf('arbitrary', 8 * size);
  }

  store(address: Bits, value: Bits): void {
    this.count();
    this.stores.push({ address, value });
  }

  pin(): void {
    this.store(this.formula.graph.leaf('arbitrary', 64), constant(8, 0));
  }

  stringLength(): Bits {
    return this.formula.graph.leaf('arbitrary', 64);
  }

  fold({ low, body }: Fold): Bits {
    return this.formula.graph.leaf('arbitrary', body(low).width);
  }

  private count(): void {
    if (++this.accesses > MOST_ACCESSES) throw new RangeError('too many accesses to compile');
  }
}
