// A buffer's contents as people read them.
import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { type FloatWidth, formatFloat } from '../../core/float-text.js';
import type { ElementType } from '../../dsl/expression/scope.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Shown } from '../results/results.js';
import type { Placed } from './buffer.js';
import { addressOfElement, isNull } from './placed.js';

const MOST_ELEMENTS_SHOWN = 16;
const MOST_CHARACTERS_SHOWN = 64;

export function elementText({ value, unknown }: Concrete, { width, reading }: ElementType): string {
  if (unknown !== 0n) return 'undefined';
  if (reading === 'float') return formatFloat(value, width as FloatWidth);
  if (reading === 'signed') return String(BigInt.asIntN(width, value));
  return value < 256n ? String(value) : hex(value);
}

export function elementsIn(
  placed: Placed,
  { memory }: MachineState,
  most: number = Number.POSITIVE_INFINITY,
): Concrete[] {
  const length = Math.min(Number(placed.count * placed.rows), most);
  return Array.from({ length }, (_, i) => memory.read(addressOfElement(placed, i), placed.buffer.element.width / 8));
}

/** The text before the first NUL, if there is one and all before it is plain ASCII. */
export function textOf(placed: Placed, state: MachineState): string | undefined {
  if (placed.buffer.element.bytes !== 1 || placed.buffer.rows) return undefined;
  const { unknown, width } = state.memory.read(placed.address, Number(placed.count));
  const text = Buffer.from(state.memory.readBytes(placed.address, width / 8)).toString('latin1');
  const [, before] = /^([ -~\n\t]*)\0/.exec(text) ?? [];
  return before !== undefined && BigInt.asUintN(8 * before.length + 8, unknown) === 0n ? before : undefined;
}

export function showBuffer(placed: Placed, state: MachineState): Shown {
  if (isNull(placed)) return { text: 'null' };
  const text = placed.buffer.count === 'string' ? textOf(placed, state) : undefined;
  if (text !== undefined && text.length <= MOST_CHARACTERS_SHOWN) return { text: JSON.stringify(text) };
  const total = placed.count * placed.rows;
  const items = elementsIn(placed, state, MOST_ELEMENTS_SHOWN).map((each) => elementText(each, placed.buffer.element));
  const isCut = total > items.length;
  return {
    text: `[${[...items, ...(isCut ? ['...'] : [])].join(', ')}]`,
    ...(isCut ? { reading: `${total} elements` } : {}),
  };
}
