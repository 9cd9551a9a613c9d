import type { Bits } from '../../../core/bits/bits.js';
import { constant } from '../../../core/bits/concrete.js';
import type { SlotRegister } from '../../../core/registers.js';
import type { Operand, Operands } from '../../instruction.js';
import { definedIf, type Machine, type SemanticsTable, UNDEFINED } from '../../machine.js';

/** `control` has a field's length in its first byte, where 0 means 64, and the field's position in its second. */
function writeField(m: Machine, target: Operand, control: Bits, compute: (ones: Bits, position: Bits) => Bits): void {
  const [spare, position] = [control.low(6).neg(), control.extract(8, 6)];
  const { slot } = target as SlotRegister;
  m.setField(slot, 0, 64, definedIf(position.ule(spare), compute(constant(64, -1).lshr(spare), position)));
  m.setField(slot, 64, 64, UNDEFINED);
}

function extrq(m: Machine, [target, ...rest]: Operands): void {
  const [first, second] = rest.map((operand) => m.read(operand));
  const value = m.read(target).low(64);
  writeField(m, target, second?.concat(first) ?? first, (ones, position) => value.lshr(position).and(ones));
}

function insertq(m: Machine, operands: Operands): void {
  const [before, source, length, index] = operands.map((operand) => m.read(operand));
  writeField(m, operands[0], index?.concat(length) ?? source.high(64), (ones, position) =>
    before.low(64).and(ones.shl(position).not()).or(source.low(64).and(ones).shl(position)),
  );
}

function storeLow(m: Machine, [target, source]: Operands): void {
  m.write(target, m.read(source).low(target.width));
}

export function sse4a(): SemanticsTable {
  return { extrq, insertq, movntss: storeLow, movntsd: storeLow };
}
