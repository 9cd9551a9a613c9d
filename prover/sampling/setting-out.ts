// Works out from a draft where its buffers lie, whether it counts as an input, and how each side starts.
import type { Bits } from '../../core/bits/bits.js';
import { type Concrete, constant } from '../../core/bits/concrete.js';
import { bytesOf } from '../../core/bytes.js';
import { PAGE_SIZE } from '../../core/layout.js';
import type { Slot } from '../../core/slots.js';
import { Frame } from '../../emulator/engines/builtin/compiler/frame.js';
import { FRAME_BYTES } from '../../emulator/engines/builtin/compiler/layout.js';
import { MachineState } from '../../emulator/machine-state.js';
import { Page } from '../../emulator/memory.js';
import { startingValue } from '../start.js';
import { type Declared, type Draft, FRAME, type Placed, type Region, type Variable } from './draft.js';
import { SHAPE_BYTES, TracedClaim } from './traced-claim.js';

/** In elements. */
export interface Extent {
  count: number;
  rows: number;
  stride: number;
}

export interface Start {
  state: MachineState;
  /** What `prepare` stored. */
  stores: { address: bigint; bytes: Uint8Array }[];
}

export function mayShare(buffers: readonly Declared[], a: number, b: number, how: 'same' | 'overlap'): boolean {
  return buffers[a][how].includes(b) || buffers[b][how].includes(a);
}

/** Nothing if it does not fit in the region. */
export function placedAt(
  buffer: Declared,
  region: Region,
  pointer: number,
  { count, rows, stride }: Extent,
): Placed | undefined {
  const { elementSize, overread, access, lead = 0 } = buffer;
  const address = pointer - lead;
  const [size, step] = [lead + count * elementSize, rows > 1 ? stride * elementSize : 0];
  const reach = size === 0 || rows === 0 ? 0 : (rows - 1) * step;
  let from = address + Math.min(0, reach);
  let to = address + Math.max(0, reach) + (rows === 0 ? 0 : size);
  if (overread !== 'page') to += overread;
  else if (to > from) [from, to] = [from - (from % PAGE_SIZE), PAGE_SIZE * Math.ceil(to / PAGE_SIZE)];
  const fits = from >= region.address && to <= region.address + region.bytes.length && rows <= region.bytes.length;
  return fits ? { region, address, rows, size, stride: step, from, to, access, overread, view: undefined } : undefined;
}

export class SettingOut {
  readonly traced: TracedClaim;
  /** The slots that change from input to input. The others are the background, which is junk. */
  readonly varying: readonly Variable[];
  readonly buffers: readonly Declared[];
  /** By side: the program, with the buffers' regions mapped straight onto the draft's. */
  private blanks: MachineState[] = [];
  private backgrounds: MachineState[] | undefined;
  private current: Start[] | undefined;
  /** Whether the compiled claim had all that it reads. */
  private isSure = false;
  private readonly frame = new Frame(new ArrayBuffer(FRAME));

  constructor(
    readonly draft: Draft,
    mentioned: ReadonlySet<Slot>,
  ) {
    this.traced = new TracedClaim(draft, mentioned);
    this.varying = this.traced.varying;
    this.buffers = draft.buffers;
  }

  /** To be called when the buffers have been given regions. */
  moveIn(): void {
    const { claim, homes } = this.draft;
    this.blanks = claim.sides.map(({ program }) => {
      const state = MachineState.atEntry(program).copy();
      for (const { address, bytes } of homes) {
        for (let at = 0; at < bytes.length; at += PAGE_SIZE) {
          state.memory.pages.set(
            (address + at) / PAGE_SIZE,
            new Page(new Uint8Array(bytes.buffer, bytes.byteOffset + at, PAGE_SIZE)),
          );
        }
      }
      return state;
    });
    this.backgroundChanged();
  }

  /** To be called when a slot that is not among the varying ones has changed. */
  backgroundChanged(): void {
    this.backgrounds = undefined;
  }

  /** To be called when the draft has changed. It is false if the input surely does not meet `assume`. */
  evaluate(): boolean {
    this.backgrounds ??= this.blanks.map((blank, side) => {
      const state = this.withSlots(blank.withSameMemory(), side, this.draft.slots);
      this.frame.write(state);
      this.draft.bytes.set(new Uint8Array(this.frame.cells.buffer, 0, FRAME_BYTES), this.draft.starts[side]);
      return state;
    });
    this.current = undefined;
    const answer = this.traced.prepare();
    this.isSure = answer !== 'unknown';
    return answer !== 'fails';
  }

  args(): Concrete[] {
    return this.draft.args.map((each) => constant(each.width, this.draft.valueOf(each)));
  }

  /** As numbers, which is slow. */
  starts(): Start[] {
    const { draft } = this;
    this.current ??= (this.backgrounds as MachineState[]).map((background, side) => {
      const state = this.withSlots(background.copy(), side, this.varying);
      for (const { region } of draft.fixed) state.memory.writeBytes(BigInt(region.address), region.bytes);
      const stores: Start['stores'] = [];
      state.pin = ({ known: address = 0n }: Bits, bytes: Uint8Array): void => {
        stores.push({ address, bytes });
        state.memory.share(address, bytes);
      };
      state.store = (address, { known = 0n, width }): void => state.pin(address, bytesOf(known, width / 8));
      draft.claim.sides[side].prepare(state, this.args());
      return { state, stores };
    });
    return this.current;
  }

  /** Of a buffer that is no string. Nothing if its expressions have no value. */
  extentOf(index: number): Extent | undefined {
    const { draft, traced } = this;
    const { shape } = this.buffers[index];
    if (draft.room)
      return { count: 8 * draft.numberAt(draft.room.at) + (this.buffers[index].lead ?? 0), rows: 1, stride: 0 };
    if ((traced.knowsShapes && this.isSure) || shape === 'string') {
      const at = traced.shapes + SHAPE_BYTES * index;
      return draft.numberAt(at + 24)
        ? { count: draft.numberAt(at), rows: draft.numberAt(at + 8), stride: draft.numberAt(at + 16) }
        : undefined;
    }
    const { valid, ...words } = shape(this.starts()[0].state);
    const [count, rows, stride] = [words.count, words.rows, words.stride].map(({ known }) =>
      Number(BigInt.asIntN(64, known ?? -1n)),
    );
    return valid.known === 1n ? { count, rows, stride } : undefined;
  }

  /** Sets the draft's `placed`, and says whether it counts as an input. */
  settle(): boolean {
    const { draft, buffers, traced } = this;
    if (!this.evaluate()) return false;
    const placed: Placed[] = [];
    for (let index = 0; index < buffers.length; index++) {
      const found = this.locate(index);
      if (!found) return false;
      for (let other = 0; other < index; other++) {
        const { from, to, address } = placed[other];
        if (found.to <= from || to <= found.from || mayShare(buffers, index, other, 'overlap')) continue;
        if (address !== found.address || !mayShare(buffers, index, other, 'same')) return false;
      }
      placed.push(found);
    }
    for (const each of draft.fixed) placed.push(each);
    draft.placed = placed;
    return (
      (traced.isExact && this.isSure) ||
      draft.claim.assume(
        this.starts().map(({ state }) => state),
        this.args(),
      ).known === 1n
    );
  }

  private locate(index: number): Placed | undefined {
    const { draft } = this;
    const buffer = this.buffers[index];
    const address = draft.numberAt(draft.pointers[index].at);
    const home = draft.homeOf(address, 0);
    const extent = buffer.shape === 'string' ? { count: 0, rows: 1, stride: 0 } : this.extentOf(index);
    if (!extent || extent.count < 0 || extent.rows < 0 || address % buffer.alignment !== 0) return undefined;
    if (address === 0 && buffer.optional) {
      const region = draft.homes[index];
      return {
        region,
        address,
        rows: 0,
        size: 0,
        stride: 0,
        from: region.address,
        to: region.address,
        access: buffer.access,
        overread: 0,
      };
    }
    if (!home) return undefined;
    if (buffer.shape === 'string')
      extent.count = home.bytes.indexOf(0, address - home.address) + 1 - (address - home.address);
    return extent.count > 0 || buffer.shape !== 'string' ? placedAt(buffer, home, address, extent) : undefined;
  }

  private withSlots(state: MachineState, side: number, variables: readonly Variable[]): MachineState {
    const { draft } = this;
    const { mode } = draft.claim.sides[side].program;
    for (const variable of variables) {
      const { slot } = variable;
      if (slot && draft.isFree(slot, mode))
        state.set(slot, startingValue(slot, mode, constant(slot.width, draft.valueOf(variable))));
    }
    return state;
  }
}
