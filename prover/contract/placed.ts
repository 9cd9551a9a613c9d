// A contract's buffers in one run, as numbers.
import { Concrete } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { PAGE_SIZE, RETURN_ADDRESS } from '../../core/layout.js';
import { LIMITS } from '../../core/limits.js';
import type { AddressRange, Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { Guard } from '../../emulator/access.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Buffer, Claim, Frame, Input } from '../claim.js';
import { LOWEST_ADDRESS, USER_SPACE } from '../layout/blocks.js';
import { joined, overlap, spanOf, without } from '../symbolic/address-space.js';
import { mapCanary } from './canary.js';
import { related } from './situations.js';

const PAGE_MASK = BigInt(PAGE_SIZE - 1);
const MOST_ROWS = 1n << 16n;
const UNDEFINED_PAGE = new Concrete(8 * PAGE_SIZE, 0n, maskOf(8 * PAGE_SIZE), {
  address: RETURN_ADDRESS,
  mnemonic: 'the caller',
});

/** A null buffer has no rows. */
export interface PlacedBuffer {
  buffer: Pick<Buffer, 'access' | 'overread'>;
  address: bigint;
  rows: AddressRange[];
}

export function hullOf({ address, rows }: PlacedBuffer): AddressRange {
  const [first = spanOf(address, 0), last = first] = [rows[0], rows.at(-1)];
  return first.start <= last.start ? { start: first.start, end: last.end } : { start: last.start, end: first.end };
}

function stringSize({ memory }: MachineState, address: bigint): bigint {
  for (let done = 0; ; done += PAGE_SIZE) {
    const end = memory.readBytes(address + BigInt(done), PAGE_SIZE).indexOf(0);
    if (end >= 0) return BigInt(done + end + 1);
  }
}

/** From the first side's prepared start. Gives nothing if the buffer has no extent, or one too large to run. */
function place(buffer: Buffer, address: bigint, start: MachineState): PlacedBuffer | undefined {
  if (buffer.optional && address === 0n) return { buffer, address, rows: [] };
  if (buffer.shape === 'string')
    return { buffer, address, rows: [{ start: address, end: address + stringSize(start, address) }] };
  const shape = buffer.shape(start);
  const [count, rows, stride] = [shape.count, shape.rows, shape.stride].map(({ known }) =>
    BigInt.asIntN(64, known ?? 0n),
  );
  const unit = BigInt(buffer.elementSize);
  if (shape.valid.known !== 1n || count < 0n || rows < 0n || rows > MOST_ROWS) return undefined;
  const starts = Array.from({ length: Number(rows) }, (_, row) => address + BigInt(row) * stride * unit);
  return { buffer, address, rows: starts.map((first) => ({ start: first, end: first + count * unit })) };
}

export function pointerIn({ args, slots }: Pick<Input, 'args' | 'slots'>, { pointer }: Buffer): bigint {
  return (typeof pointer === 'number' ? args[pointer] : slots.get(pointer)) ?? 0n;
}

function share(a: PlacedBuffer, b: PlacedBuffer): boolean {
  const bytesIn = (rows: readonly AddressRange[]): bigint =>
    joined(rows).reduce((sum, { start, end }) => sum + end - start, 0n);
  return bytesIn([...a.rows, ...b.rows]) < bytesIn(a.rows) + bytesIn(b.rows);
}

/** Gives nothing for an input on which the buffers are not as the contract has them. */
export function placedBuffers(
  { buffers = [], sides }: Claim,
  input: Pick<Input, 'args' | 'slots'>,
  start: MachineState,
): PlacedBuffer[] | undefined {
  const placed = buffers.map((buffer) => place(buffer, pointerIn(input, buffer), start));
  if (!placed.every((each) => each !== undefined)) return undefined;
  const limit = USER_SPACE[sides.some(({ program }) => program.mode === 32) ? 32 : 64];
  const hulls = placed.map(hullOf);
  const sharesAddress = (a: number, b: number): boolean =>
    placed[a].address === placed[b].address &&
    [a, b].every((i) =>
      placed.some(({ address }, j) => address === placed[i].address && related(buffers, i, j, 'same')),
    );
  const mayMeet = (a: number, b: number): boolean =>
    sharesAddress(a, b) ||
    placed.some((_, i) =>
      placed.some(
        (_, j) =>
          related(buffers, i, j, 'overlap') && (i === a || sharesAddress(i, a)) && (j === b || sharesAddress(j, b)),
      ),
    );
  const isLegal = ({ start: low, end: high }: AddressRange, i: number): boolean =>
    (buffers[i].optional && placed[i].address === 0n) ||
    (low >= LOWEST_ADDRESS &&
      high <= limit &&
      high - low <= LIMITS.mappedBytes &&
      placed[i].address % BigInt(buffers[i].alignment) === 0n &&
      hulls
        .slice(0, i)
        .every((other, j) => !overlap(other, hulls[i]) || mayMeet(i, j) || !share(placed[i], placed[j])));
  return hulls.every(isLegal) ? placed : undefined;
}

/** Its rows, and what `overread` adds to each. */
export function readableIn({ buffer: { overread }, rows }: PlacedBuffer): AddressRange[] {
  if (overread !== 'page') return rows.map(({ start, end }) => ({ start, end: end + BigInt(overread) }));
  return rows
    .filter(({ start, end }) => start < end)
    .map(({ start, end }) => ({ start: start & ~PAGE_MASK, end: (end + PAGE_MASK) & ~PAGE_MASK }));
}

/** A side's own frame, arguments, data and globals. */
export function ownMemory(program: Program, frame: Frame, start: MachineState): AddressRange[] {
  const end = start.get(RSP).value + (frame?.above ?? BigInt(program.mode / 8));
  const segments = program.segments.map(({ address, bytes }) => spanOf(address, bytes.length));
  return [{ start: start.memory.reserved.start, end }, ...segments, ...program.globals];
}

export function guardFor(
  buffers: readonly PlacedBuffer[],
  own: readonly AddressRange[],
  canary: readonly AddressRange[],
): Guard {
  return {
    readable: [...buffers.flatMap(readableIn), ...own, ...canary],
    writable: [...buffers.flatMap(({ buffer, rows }) => (buffer.access === 'read' ? [] : rows)), ...own],
  };
}

/** Maps the buffers. What may only be written starts undefined. */
export function mapBuffers({ memory }: MachineState, buffers: readonly PlacedBuffer[]): void {
  for (const { start, end } of buffers.flatMap(readableIn)) memory.map(start, Number(end - start));
  const rowsWhere = (isOutput: boolean): AddressRange[] =>
    buffers.flatMap(({ buffer, rows }) => ((buffer.access === 'write') === isOutput ? rows : []));
  for (const { start, end } of without(rowsWhere(true), rowsWhere(false))) {
    for (let at = start; at < end; at += BigInt(PAGE_SIZE)) {
      memory.write(at, UNDEFINED_PAGE.low(8 * Math.min(PAGE_SIZE, Number(end - at))) as Concrete);
    }
  }
}

/**
 * Puts an input's buffers in each side's prepared start, and gives each side's guard, unless the input does not count.
 * `prepare` is called again, since what `given` pins lies over the contents.
 */
export function enterContract(
  claim: Claim,
  input: Input,
  sides: readonly { program: Program; state: MachineState }[],
  prepare: () => void,
): Guard[] | undefined {
  const [{ state: first }] = sides;
  // An extent may be read from an earlier buffer, and a string's from itself.
  const filled: AddressRange[] = [];
  for (const [index, buffer] of (claim.buffers ?? []).entries()) {
    const [bytes, address] = [input.contents?.[index], pointerIn(input, buffer)];
    const placed = bytes && buffer.shape !== 'string' ? place(buffer, address, first) : undefined;
    if (!bytes) continue;
    const hull = spanOf(placed ? hullOf(placed).start : address, bytes.length);
    const rows = placed?.rows ?? [hull];
    // An earlier buffer may lie in this one's gaps.
    const others = filled.filter((each) => overlap(each, hull));
    for (const { start, end } of others.length > 0 && rows.length > 1 ? rows : [hull]) {
      const part = bytes.subarray(Number(start - hull.start), Number(end - hull.start));
      for (const { state } of sides) state.memory.writeBytes(start, part);
    }
    filled.push(hull);
  }
  const buffers = placedBuffers(claim, input, first);
  const own = sides.map(({ program, state }, side) => ownMemory(program, claim.frames?.[side], state));
  const isClear = (buffer: PlacedBuffer): boolean =>
    !own.flat().some((range) => buffer.rows.some(({ start, end }) => start < end) && overlap(range, hullOf(buffer)));
  if (!buffers?.every(isClear)) return undefined;
  for (const { state } of sides) mapBuffers(state, buffers);
  prepare();
  return sides.map(({ program, state }, side) => guardFor(buffers, own[side], mapCanary(program, state)));
}
