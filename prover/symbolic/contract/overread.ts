// The bytes that `overread` allows are not the buffer's. They may be another's, a global's or the side's own data.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import type { Term } from '../../terms/index.js';
import { accessAt } from '../access.js';
import type { SymbolicMachine } from '../machine.js';
import { isInside, type Located } from '../pointers.js';

/** `value` is what a load from a buffer gives if nothing lies beside that. This has the stores to what does. */
export function withNeighbours(machine: SymbolicMachine, place: Located, value: Bits, when: () => Term): Bits {
  const { world, memory, view } = machine;
  const { buffers, steering, oracle, anchors } = world;
  const { block, address, size } = place;
  const extents = block?.kind === 'buffer' && buffers ? buffers.extentsOf(block) : [];
  if (!block || !buffers || extents.every(({ buffer }) => buffer.overread === 0)) return value;
  const hasNeighbours = memory.hasStoredBeside(block);
  const data = memory.storedData(view);
  if (!hasNeighbours && data.length === 0) return value;

  const holds = (at: number, bytes: number): Term => {
    const offset = buffers.offsetIn(block, address.add(at));
    const inside = extents.map((extent) => extent.holds(offset, bytes)).reduce((any, each) => any.or(each));
    return steering?.settle(inside) ?? inside;
  };
  const whole = holds(0, size);
  if (whole.known === 1n || (!steering && oracle.possible(when().and(whole.not())) === false)) return value;
  const free = hasNeighbours ? memory.loadAmongAll(view, place) : value;
  const bytes = free.lanes(8).map((byte, at) => {
    const own = value.extract(8 * at, 8);
    const inside = holds(at, 1);
    if (inside.known === 1n) return own;
    const beside = data.reduce((other, stretch) => {
      const nominal = address.add(at).sub(anchors.shift(stretch.block, machine.mode));
      const there: Located = { ...accessAt(nominal, 1), zone: 'own', block: stretch.block, range: stretch };
      return world.select(isInside(nominal, 1, stretch), memory.load(view, there), other);
    }, byte);
    return world.select(inside, own, beside);
  });
  return join(bytes);
}
