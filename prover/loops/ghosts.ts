// Values that a proof keeps beside the first side's registers. They are part of every invariant, and the code never sees them.
import { constant } from '../../core/bits/concrete.js';
import { SLOTS } from '../../core/slots.js';
import type { Path } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';
import type { Holder } from './invariant.js';
import type { Setting } from './setting.js';

export class Ghost {
  private readonly index: number;

  constructor(
    private readonly setting: Setting,
    first: Term,
  ) {
    const { values, masks } = setting.attempt.machines[0].path;
    this.index = values.push(first) - 1;
    masks.push(constant(1, 0));
  }

  in(path: Path): Term {
    return this.setting.world.terms.of(path.values[this.index]);
  }

  set(path: Path, value: Term): void {
    path.values[this.index] = value;
  }
}

export function isGhost(holder: Holder): boolean {
  return holder.kind !== 'cell' && holder.slot >= SLOTS.length;
}
