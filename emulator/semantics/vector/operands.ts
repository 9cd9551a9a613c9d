// What the MMX, SSE and VEX forms of an instruction share. A legacy form's first source is its target, and a VEX form
// names it separately, so in all of them the sources are the last operands before any immediate.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { REGISTERS } from '../../../core/registers.js';
import type { Operand, Operands } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';

/** `immediate` is the instruction's 8-bit immediate, or 0 if it has none. */
export type Unary = (value: Bits, immediate: number) => Bits;
export type Binary = (a: Bits, b: Bits, immediate: number) => Bits;

export const XMM0: Operand = REGISTERS.get('xmm0') as Operand;

/** Adds each instruction under its VEX name too. */
export function withVex(table: SemanticsTable): SemanticsTable {
  const both = { ...table };
  for (const name in table) both[`v${name}`] = table[name];
  return both;
}

export function immediateOf(operands: Operands): number {
  const last = operands[operands.length - 1];
  return last.kind === 'immediate' ? Number(last.value) : 0;
}

/** The `index`th field of an immediate that is cut into fields of `width` bits. */
export function field(immediate: number, index: number, width: number = 1): number {
  return (immediate >> (index * width)) & ((1 << width) - 1);
}

/** Without VEX, 16 bytes in memory must be aligned. */
export function readSource(m: Machine, operand: Operand): Bits {
  if (operand.width === 128 && !m.instruction.vex) m.requireAligned(operand, 16);
  return m.read(operand);
}

export function readSources(m: Machine, operands: Operands, count: number): Bits[] {
  const end = operands[operands.length - 1].kind === 'immediate' ? -1 : undefined;
  const sources = operands.slice(0, end).slice(-count);
  const values: Bits[] = [];
  // One register named twice gives one value, so that it cancels even where it is undefined.
  for (const operand of sources) values.push(values[sources.indexOf(operand)] ?? readSource(m, operand));
  return values;
}

export function unary(operation: Unary): Semantics {
  return (m, operands) => {
    const [value] = readSources(m, operands, 1);
    m.write(operands[0], operation(value, immediateOf(operands)));
  };
}

export function binary(operation: Binary): Semantics {
  return (m, operands) => {
    const [a, b] = readSources(m, operands, 2);
    m.write(operands[0], operation(a, b, immediateOf(operands)));
  };
}

export function mapLanes(value: Bits, width: number, operation: (lane: Bits, index: number) => Bits): Bits {
  return join(value.lanes(width).map(operation));
}

export function zipLanes(a: Bits, b: Bits, width: number, operation: (a: Bits, b: Bits, index: number) => Bits): Bits {
  return mapLanes(a, width, (lane, i) => operation(lane, b.extract(i * width, width), i));
}

/** Most instructions that move data between lanes treat a wider vector as separate blocks of 128 bits. */
export function blockWidth(value: Bits): number {
  return Math.min(value.width, 128);
}

export function lanewise(width: number, operation: (a: Bits, b: Bits) => Bits): Semantics {
  return binary((a, b) => zipLanes(a, b, width, operation));
}

/** The target is a source too, and comes first. */
export function ternary(operation: (target: Bits, a: Bits, b: Bits, immediate: number) => Bits): Semantics {
  return (m, operands) => {
    const [target, a, b] = readSources(m, operands, 3);
    m.write(operands[0], operation(target, a, b, immediateOf(operands)));
  };
}

export function lanewiseOfThree(width: number, operation: (target: Bits, a: Bits, b: Bits) => Bits): Semantics {
  return ternary((target, a, b) =>
    zipLanes(target, a, width, (x, y, i) => operation(x, y, b.extract(i * width, width))),
  );
}

export function blockwise(operation: (a: Bits, b: Bits, immediate: number, block: number) => Bits): Semantics {
  return binary((a, b, immediate) => zipLanes(a, b, blockWidth(a), (x, y, i) => operation(x, y, immediate, i)));
}

/** Combines neighbouring lanes: in each block, those of `a` and then those of `b`. */
export function horizontally(a: Bits, b: Bits, width: number, operation: (low: Bits, high: Bits) => Bits): Bits {
  const combine = (pair: Bits): Bits => operation(pair.low(width), pair.high(width));
  return zipLanes(a, b, blockWidth(a), (x, y) => join([...x.lanes(2 * width), ...y.lanes(2 * width)].map(combine)));
}
