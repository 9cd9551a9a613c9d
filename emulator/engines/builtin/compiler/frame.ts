// The registers as compiled code has them, and their way to and from the interpreter's state.
import type { Bits } from '../../../../core/bits/bits.js';
import { join, pick } from '../../../../core/bits/combine.js';
import { Concrete, FALSE, TRUE } from '../../../../core/bits/concrete.js';
import { type BinaryOp, maskOf } from '../../../../core/bits/operations.js';
import { SLOTS, type Slot } from '../../../../core/slots.js';
import { type MachineState, NOTHING_UNDEFINED } from '../../../machine-state.js';
import {
  AS_INTERPRETED,
  bytesOfSlot,
  FRAME_BYTES,
  HOMES,
  isFlag,
  lossOf,
  type Note,
  Notes,
  piecesOf,
  TAINTS,
} from './layout.js';
import type { Traced } from './traced.js';

const CELLS = Math.ceil(FRAME_BYTES / 4);
const ENDS = SLOTS.map((slot) => HOMES[slot.index] + bytesOfSlot(slot));

function taintsIn(cells: Int32Array, { index }: Slot): number {
  return (cells[TAINTS / 4 + (index >> 3)] >> (4 * (index & 7))) & 15;
}

export class Frame {
  /** Those of the code that wrote the frame. */
  notes = new Notes();
  readonly cells: Int32Array;
  readonly words: BigUint64Array;
  /** The frame when it last stood for `values` and `masks`, so that only what has changed need cross over. */
  private readonly mirror = new Int32Array(CELLS);
  private readonly values = new Array<Concrete | undefined>(SLOTS.length);
  private readonly masks = new Array<Concrete | undefined>(SLOTS.length);

  constructor(buffer: ArrayBuffer) {
    [this.cells, this.words] = [new Int32Array(buffer), new BigUint64Array(buffer)];
  }

  /** For when the frame was changed and never read. */
  forget(): void {
    this.values.fill(undefined);
  }

  write({ values, undefinedMasks }: MachineState): void {
    const { cells } = this;
    for (const slot of SLOTS) {
      const { index } = slot;
      const [value, mask] = [values[index], undefinedMasks[index]];
      if (value === this.values[index] && mask === this.masks[index]) continue;
      [this.values[index], this.masks[index]] = [value, mask];
      const isPlain = value.unknown === 0n && mask.known === 0n;
      if (isFlag(slot)) cells[HOMES[index] / 4] = isPlain ? Number(value.value) : 2 * AS_INTERPRETED;
      else {
        for (let at = HOMES[index], rest = value.value; at < ENDS[index]; at += 8, rest >>= 64n)
          this.words[at / 8] = rest;
        const taints = isPlain ? 0 : this.markUndefined(slot, value.unknown | mask.value);
        const [at, shift] = [TAINTS / 4 + (index >> 3), 4 * (index & 7)];
        cells[at] = (cells[at] & ~(15 << shift)) | (taints << shift);
      }
    }
    this.mirror.set(cells.subarray(0, CELLS));
  }

  /** Brings up to date the state that was last written. */
  read(state: MachineState): void {
    const { cells, mirror } = this;
    for (const slot of SLOTS) {
      const { index } = slot;
      let changed = taintsIn(cells, slot) !== taintsIn(mirror, slot);
      for (let at = HOMES[index] / 4; at < ENDS[index] / 4; at++) changed ||= cells[at] !== mirror[at];
      // One note may stand for different values at different times, and its number means nothing to other code.
      const hasNote = isFlag(slot) ? cells[HOMES[index] / 4] >> 1 > AS_INTERPRETED : this.hasLoss(slot);
      if (!changed && !hasNote) continue;
      const [value, mask] = this.contents(slot, state);
      [state.values[index], state.undefinedMasks[index]] = [value, mask];
      [this.values[index], this.masks[index]] = [hasNote ? undefined : value, mask];
    }
  }

  /** `state` has what is undefined in ways that the frame does not record. */
  get(slot: Slot, state: MachineState): Concrete {
    return this.contents(slot, state)[0];
  }

  /** The value, and the bits left undefined. */
  private contents(slot: Slot, state: MachineState): Concrete[] {
    const { index } = slot;
    const before = [state.values[index], state.undefinedMasks[index]];
    if (isFlag(slot)) {
      const flag = this.flag(this.cells[HOMES[index] / 4]);
      return flag ? [flag, flag.unknown === 0n ? NOTHING_UNDEFINED[index] : TRUE] : before;
    }
    const [plain, taints] = [[this.at(HOMES[index], slot.width), NOTHING_UNDEFINED[index]], taintsIn(this.cells, slot)];
    if (taints === 0) return plain;
    const pieces = piecesOf(slot.width).map(({ low, width }, piece) => {
      const note = (taints >> piece) & 1 ? this.notes.all[this.cells[lossOf(slot, piece) / 4]] : undefined;
      if (note?.kind === 'undefined')
        return [new Concrete(width, 0n, maskOf(width), note.source), new Concrete(width, maskOf(width))];
      return (note ? before : plain).map((whole) => whole.extract(low, width));
    });
    return [0, 1].map((part) => join(pieces.map((piece) => piece[part])) as Concrete);
  }

  /** Gives a bit for each piece that has any of these. */
  private markUndefined(slot: Slot, bits: bigint): number {
    return piecesOf(slot.width).reduce((taints, { low, width }, piece) => {
      this.cells[lossOf(slot, piece) / 4] = AS_INTERPRETED;
      return (bits >> BigInt(low)) & maskOf(width) ? taints | (1 << piece) : taints;
    }, 0);
  }

  private hasLoss(slot: Slot): boolean {
    const taints = taintsIn(this.cells, slot);
    for (let piece = 0; taints >> piece !== 0; piece++) {
      if ((taints >> piece) & 1 && this.cells[lossOf(slot, piece) / 4] !== AS_INTERPRETED) return true;
    }
    return false;
  }

  private at(address: number, width: number): Concrete {
    let value = this.words[address / 8];
    for (let low = 64; low < width; low += 64) value |= this.words[(address + low / 8) / 8] << BigInt(low);
    return new Concrete(width, value);
  }

  private flag(cell: number): Concrete | undefined {
    const note = this.notes.all[cell >> 1];
    if (!note) return cell ? TRUE : FALSE;
    if (note.kind === 'undefined') return new Concrete(1, 0n, 1n, note.source);
    return note.kind === 'deferred' ? this.flag(Number(this.evaluate(note.cell, note, new Map()).known)) : undefined;
  }

  private evaluate(value: Traced, note: Note & { kind: 'deferred' }, done: Map<Traced, Bits>): Bits {
    const { op, width, known } = value;
    const address = note.saved.get(value);
    if (address !== undefined) return this.at(address, width);
    if (known !== undefined) return new Concrete(width, known);
    const result =
      done.get(value) ??
      apply(
        value,
        value.args.map((arg) => this.evaluate(arg, note, done)),
      );
    if (!result) throw new Error(`a deferred flag needs ${op}`);
    done.set(value, result);
    return result;
  }
}

function apply({ op, width, offset }: Traced, args: Bits[]): Bits | undefined {
  const [a, b, c] = args;
  if (op === 'not' || op === 'popcount' || op === 'clz' || op === 'ctz') return a.unary(op);
  if (op === 'eq' || op === 'ult' || op === 'slt') return a.compare(op, b);
  if (op === 'extract') return a.extract(offset, width);
  if (op === 'concat') return join(args);
  if (op === 'sext') return a.sext(width);
  if (op === 'ite') return a.ite(b, c);
  if (op === 'pick') return pick(args.slice(1), a);
  return op === 'sealed' ? a : a.binary(op as BinaryOp, b);
}
