// The slots other than flags, while a block is traced. Each piece of one is defined or not on its own, so that SSE code
// can run below upper halves that a call has left undefined.
import type { Bits } from '../../../../core/bits/bits.js';
import { maskOf } from '../../../../core/bits/operations.js';
import type { Slot } from '../../../../core/slots.js';
import { piecesOf } from './layout.js';
import type { Graph, Traced } from './traced.js';

export interface Piece {
  readonly slot: Slot;
  /** Its place among those of the slot, and its lowest bit. */
  readonly index: number;
  readonly low: number;
  /** What it holds when the block begins. Its mask of bits left undefined is zero, in any block that makes use of either. */
  readonly input: Traced;
  readonly inputMask: Traced;
  value: Traced;
  mask: Traced;
  /** Absent while it is as it was. Then 0 if it is defined, or else the number of the note that says who left it undefined. */
  note?: number;
}

interface Settling {
  /** Sees to it that the value is all defined, and gives what is to be kept. */
  keep(slot: Slot, value: Traced, mask: Traced): Traced;
  noteOfLoss(): number;
}

export class Registers {
  readonly pieces = new Map<Slot, Piece[]>();
  /** What the current instruction has set. */
  private readonly pending = new Map<Slot, { value: Traced; mask: Traced }>();

  constructor(private readonly graph: Graph) {}

  get(slot: Slot, part: 'value' | 'mask'): Traced {
    return this.pending.get(slot)?.[part] ?? this.graph.join(this.of(slot).map((piece) => piece[part]));
  }

  set(slot: Slot, value: Bits, mask: Bits): void {
    this.pending.set(slot, { value: this.graph.adopt(value), mask: this.graph.adopt(mask) });
  }

  isUntouched(slot: Slot): boolean {
    return !this.pending.has(slot) && this.of(slot).every(({ note }) => note === undefined);
  }

  /** At the end of an instruction. */
  settle({ keep, noteOfLoss }: Settling): void {
    for (const [slot, whole] of this.pending) {
      for (const piece of this.of(slot)) {
        const { width } = piece.input;
        const [value, mask] = [whole.value.extract(piece.low, width), whole.mask.extract(piece.low, width)];
        if (value === piece.value && mask === piece.mask) continue;
        const isLost =
          mask.known === maskOf(width) && (value.op === 'extract' ? value.args[0] : value).op === 'arbitrary';
        if (isLost) Object.assign(piece, { value, mask, note: noteOfLoss() });
        else Object.assign(piece, { value: keep(slot, value, mask), mask: value.lift(width, 0n), note: 0 });
      }
    }
    this.pending.clear();
  }

  private of(slot: Slot): Piece[] {
    const { graph } = this;
    let pieces = this.pieces.get(slot);
    if (pieces) return pieces;
    pieces = piecesOf(slot.width).map(({ low, width }, index) => {
      const input = graph.leaf('input', width);
      const inputMask = graph.join((width > 64 ? [64, 64] : [width]).map((part) => graph.leaf('input', part)));
      return { slot, index, low, input, inputMask, value: input, mask: inputMask };
    });
    this.pieces.set(slot, pieces);
    return pieces;
  }
}
