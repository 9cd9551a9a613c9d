// Arrays in the sides' frames that a loop fills. Each is moved out of the frame, to a block that it shares with its
// counterpart on the other side, where it is compared as a buffer is. Any range below the return address may be taken
// for one: every access is either shown to lie inside, and moved, or shown to lie outside.
import { STACK } from '../../core/layout.js';
import { type AddressRange, contains } from '../../core/program.js';
import type { Block } from '../layout/blocks.js';
import { accessAt } from '../symbolic/access.js';
import { overlap, spanOf, touches, widened } from '../symbolic/address-space.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import { isInside, type Located } from '../symbolic/pointers.js';
import { least } from '../terms/facts.js';
import type { Term } from '../terms/index.js';
import type { Case, FrameArrays } from './case.js';
import { type Setting, Stuck } from './setting.js';

/** No process has an address this high. */
const FIRST_BLOCK = 1n << 60n;
const BLOCK_SPACING = 1n << 32n;
const MOST_ARRAYS = 4;
/** A store that begins this near the start of an array belongs to it. */
const NEAR_START = 256n;

/** Thrown on finding an array, to begin the search again. */
export const ARRAY_FOUND: unique symbol = Symbol('array found');

export class Arrays implements FrameArrays {
  readonly blocks: Block[] = [];
  /** By side, in the order of `blocks`: their nominal addresses. */
  private readonly found: AddressRange[][] = [[], []];
  /** By side and instruction: where it first stored, and in which round it last did. */
  private readonly stores = new Map<string, { first: bigint | undefined; round: number }>();
  /** Counts the rounds of the loops that are cut open. */
  private round = 0;
  private looping: SymbolicMachine | undefined;

  constructor(private readonly setting: Setting) {}

  nextRound(machine: SymbolicMachine): void {
    this.looping = machine;
    this.round++;
  }

  /** An instruction that begins two rounds at different places is filling an array. */
  noteStore({ ledger }: Case, machine: SymbolicMachine, nominal: Term): void {
    if (machine !== this.looping) return;
    const { side, instruction, path } = machine;
    const [key, { known }] = [`${side} ${instruction.address}`, ledger.read.congruent(nominal)];
    const { first: start, round } = this.stores.get(key) ?? { first: known, round: this.round };
    this.stores.set(key, { first: start, round: this.round });
    if (start === undefined || round === this.round || known === start || start >= STACK[64].pointer) return;
    const arrays = this.found[side];
    if (
      arrays.length >= MOST_ARRAYS ||
      arrays.some((each) => contains(widened(spanOf(each.start, 1), NEAR_START), start))
    )
      return;

    const cells = new Set(path.cells.addresses());
    let filled = start;
    while (cells.has(filled)) filled++;
    const neighbours = [...[...cells].filter((at) => at > filled + NEAR_START), ...arrays.map((each) => each.start)];
    for (const array of arrays) if (contains(array, start)) array.end = start;
    arrays.push({ start, end: neighbours.filter((at) => at > start).reduce((a, b) => least(a, b), STACK[64].pointer) });
    if (arrays.length > this.blocks.length) this.blocks.push(blockFor(this.blocks.length));
    throw ARRAY_FOUND;
  }

  /** The place itself, unless it is in an array. */
  relocate(current: Case, side: number, place: Located): Located {
    for (const [index, array] of place.zone === 'own' ? this.found[side].entries() : []) {
      if (place.range && !overlap(place.range, array)) continue;
      if (!current.proves(isInside(place.address, place.size, array))) {
        if (current.proves(touches(place.address, place.size, [array]).not())) continue;
        throw new Stuck('an index may leave an array on the stack');
      }
      const block = this.blocks[index];
      const form = current.ledger.read.congruent(place.address).plus(block.start - array.start);
      return {
        ...accessAt(current.align(block, this.setting.atoms.termOf(form, 64)), place.size),
        zone: 'free',
        block,
      };
    }
    return place;
  }
}

function blockFor(index: number): Block {
  const start = FIRST_BLOCK + BigInt(index) * BLOCK_SPACING;
  return { name: `array_${index}`, kind: 'array', start, end: start + BLOCK_SPACING, alignment: 1n, limit: 0n };
}
