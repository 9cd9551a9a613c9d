// Puts the buffers of an example in memory.
import { Concrete, constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { bytesOf, hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { PAGE_SIZE, RETURN_ADDRESS } from '../../core/layout.js';
import { LIMITS } from '../../core/limits.js';
import type { AddressRange } from '../../core/program.js';
import { evaluateAddress } from '../../dsl/expression/index.js';
import type { Piece } from '../../dsl/model.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { type Names, scopeOf } from '../side/names.js';
import { type DeclaredBuffer, hullOf, overlaps, type Placed, rowsOf, sizeOfBuffer } from './buffer.js';
import { type BufferPin, bytesSpelt, contentsFor, contentsOf } from './contents.js';
import { buffersAmong, inputsOf } from './declare.js';
import { readableIn } from './guard.js';
import { bitsIn, extentIn, isNull } from './placed.js';
import { shapeOf } from './view.js';

const PAGE = BigInt(PAGE_SIZE);
/** Above 4 GiB where there is room, so that code which truncates a pointer goes wrong. */
const FIRST_ADDRESS = { 64: 0x5a00_0000_0000n, 32: 0x1000_0000n };
const USER_SPACE_END = { 64: (1n << 47n) - PAGE, 32: (1n << 32n) - PAGE };
const SPACING = 1n << 22n;
const MOST_ROWS = 1n << 16n;
/** What lies around a buffer. It is no NUL, and adds up to nothing plausible. */
const JUNK = 0xa5;

function bytesIn(pieces: readonly Piece[], size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  for (const { offset, width, bits } of pieces) bytes.set(bytesOf(bits, width / 8), offset / 8);
  return bytes;
}

/** As near the end of a page as it can be, and no better aligned than it has to be, so that more mistakes show. */
function addressFor(extent: Placed, from: bigint, offset: number | undefined): bigint {
  const { alignment, overread } = extent.buffer;
  const unit = BigInt(alignment);
  const { start, end } = hullOf({ ...extent, address: 0n });
  const pageEnd = ((from + end - start + SPACING) / SPACING) * SPACING + SPACING;
  if (offset !== undefined) return ((pageEnd - end) / SPACING) * SPACING + BigInt(offset);
  const last = (pageEnd - end - (overread === 'page' ? 0n : BigInt(overread))) & -unit;
  return last & unit || overread === 'page' ? last : last - unit;
}

class Placing {
  readonly placed = new Map<DeclaredBuffer, Placed>();
  private readonly contents = new Map<DeclaredBuffer, Uint8Array>();
  private readonly begun = new Set<DeclaredBuffer>();
  private next: bigint;
  private bytes = 0n;

  constructor(
    private readonly state: MachineState,
    private readonly side: Names,
    private readonly pins: readonly BufferPin[],
  ) {
    this.next = FIRST_ADDRESS[side.program.mode];
  }

  /** Buffers that its address or its extent speak of are placed first. */
  place(buffer: DeclaredBuffer): void {
    if (this.placed.has(buffer)) return;
    const { state, side } = this;
    const pin = this.pinOf(buffer);
    if (this.begun.has(buffer))
      this.refuse(buffer, 'cannot be placed, since it and another depend on each other', 'give one an address');
    this.begun.add(buffer);
    const needs = [...buffer.inputs, ...(pin?.address ? inputsOf(pin.address, side) : [])];
    for (const other of buffersAmong(needs, side))
      if (other !== buffer || !pin?.address) this.placeFirst(other, buffer);
    const given =
      pin?.address && (evaluateAddress(pin.address, scopeOf(side, state)).resize(side.program.mode).known ?? 0n);
    buffer.pointer.assign?.(state, constant(buffer.pointer.width, given ?? 0n));
    const extent = this.extentOf(buffer, pin);
    const placed = { ...extent, address: given ?? addressFor(extent, this.next, pin?.offset) };
    if (isNull(placed) && !pin?.hasContents) {
      this.placed.set(buffer, { ...placed, rows: 0n });
      return;
    }
    this.requireRoom(placed);
    buffer.pointer.assign?.(state, constant(buffer.pointer.width, placed.address));
    if (given === undefined) this.surround(placed);
    for (const { start, end } of readableIn(placed)) state.memory.map(start, Number(end - start));
    const size = sizeOfBuffer(placed);
    if (pin?.hasContents) this.contents.set(buffer, bytesIn(contentsFor(pin.entry, placed, side, false), size));
    if (pin?.hasContents || given === undefined) this.fill(placed, this.contents.get(buffer) ?? new Uint8Array(size));
    this.placed.set(buffer, placed);
  }

  /** Once they are all in place. */
  finish(): void {
    const all = [...this.placed.values()];
    for (const [i, one] of all.entries()) for (const other of all.slice(0, i)) this.requireApart(one, other);
    for (const [buffer, bytes] of this.contents) {
      const { value } = bitsIn(this.placed.get(buffer) as Placed, this.state);
      if (Buffer.compare(bytesOf(value, bytes.length), bytes) !== 0)
        this.refuse(
          buffer,
          'shares bytes with another buffer or row, and their contents disagree',
          'give each byte one value',
        );
    }
    const inputs = all.filter(({ buffer }) => buffer.access !== 'write').flatMap(rowsOf);
    for (const output of all.filter(({ buffer }) => buffer.access === 'write'))
      for (const row of rowsOf(output)) this.leaveUndefined(output, row, inputs);
  }

  private pinOf(buffer: DeclaredBuffer): BufferPin | undefined {
    return this.pins.findLast((pin) => pin.buffer === buffer);
  }

  private refuse(buffer: DeclaredBuffer, problem: string, hint: string, code: string = 'bad-buffer'): never {
    throw new InputError(code, `${buffer.name} ${problem}`, this.pinOf(buffer)?.entry.at ?? buffer.at, hint);
  }

  private placeFirst(other: DeclaredBuffer, buffer: DeclaredBuffer): void {
    if (other !== buffer) this.place(other);
    else
      this.refuse(
        buffer,
        'has an extent that depends on its own address',
        `give one, as in "${buffer.name}: { address: 0x20000 }"`,
      );
  }

  private extentOf(buffer: DeclaredBuffer, pin: BufferPin | undefined): Placed {
    const { state, side } = this;
    const extent = extentIn(buffer, side, state);
    if (buffer.count === 'string') {
      if (!pin?.hasContents) return pin?.address ? extent : { ...extent, count: 1n };
      const pieces = contentsOf(pin.entry, buffer, side, {});
      const bytes = bytesIn(pieces, bytesSpelt(pieces, buffer));
      if (bytes.length === 0 || bytes.indexOf(0) !== bytes.length - 1)
        this.refuse(
          buffer,
          'is a string, so it has one NUL, at its end',
          'give it as text, or end the bytes with 00',
          'wrong-length',
        );
      return { ...extent, count: BigInt(bytes.length) };
    }
    const why = extent.because.length > 0 ? ` when ${extent.because.join(', ')}` : '';
    const hint = 'give other values to what its extent is computed from';
    if (extent.count < 0n || extent.rows < 0n) this.refuse(buffer, `has a negative size${why}`, hint);
    this.bytes +=
      extent.count * extent.rows * BigInt(buffer.element.bytes) +
      extent.rows * PAGE * BigInt(extent.stride > PAGE || extent.stride < -PAGE);
    if (this.bytes > LIMITS.mappedBytes || extent.rows > MOST_ROWS) {
      const limit =
        extent.rows > MOST_ROWS ? `${MOST_ROWS} rows` : `${LIMITS.mappedBytes >> 20} MiB for all the buffers`;
      this.refuse(buffer, `is past the limit of ${limit}${why}`, hint, 'buffer-too-large');
    }
    if (shapeOf(buffer, scopeOf(side, state)).valid.known !== 1n)
      this.refuse(buffer, `has an extent with no value${why}`, hint);
    return extent;
  }

  private requireRoom(placed: Placed): void {
    const { buffer, address } = placed;
    const { mode, segments } = this.side.program;
    const at = `cannot be at ${hex(address)}`;
    if (address === 0n)
      this.refuse(buffer, 'is null', buffer.optional ? 'give it no contents' : 'give it "optional: true" if it may be');
    if (address % BigInt(buffer.alignment) !== 0n)
      this.refuse(buffer, `${at}: it is aligned to ${buffer.alignment} bytes`, 'move it, or give it "align: 1"');
    const hull = hullOf(placed);
    const taken: AddressRange[] = [
      this.state.memory.reserved,
      { start: RETURN_ADDRESS, end: RETURN_ADDRESS + PAGE },
      ...segments.map(({ address: start, bytes }) => ({ start, end: start + BigInt(bytes.length) })),
    ];
    if (hull.start <= 0n || hull.end > USER_SPACE_END[mode])
      this.refuse(buffer, `${at}: it would leave user space`, 'move it, or shorten its stride');
    if (rowsOf(placed).some((row) => taken.some((range) => overlaps(row, range))))
      this.refuse(buffer, `${at}: it would lie on the stack or the program`, 'move it');
  }

  private requireApart(a: Placed, b: Placed): void {
    const buffers = this.side.buffers ?? [];
    const names = (key: 'same' | 'overlap'): boolean =>
      a.buffer[key].includes(buffers.indexOf(b.buffer)) || b.buffer[key].includes(buffers.indexOf(a.buffer));
    if (!overlaps(hullOf(a), hullOf(b)) || names('overlap') || (a.address === b.address && names('same'))) return;
    const others = rowsOf(b);
    if (!rowsOf(a).some((row) => others.some((other) => overlaps(row, other)))) return;
    const key = a.address === b.address ? 'same' : 'overlap';
    this.refuse(a.buffer, `overlaps ${b.buffer.name}`, `move it, or give it "${key}: ${b.buffer.name}" in buffers`);
  }

  private surround(placed: Placed): void {
    const junk = new Uint8Array(PAGE_SIZE).fill(JUNK);
    const { memory } = this.state;
    for (const { start, end } of readableIn(placed)) {
      for (let page = start & -PAGE; page < end; page += PAGE)
        if (memory.firstUnmapped(page, 1) !== undefined) memory.writeBytes(page, junk);
    }
    this.next = hullOf(placed).end + SPACING;
  }

  private fill(placed: Placed, bytes: Uint8Array): void {
    const size = Number(placed.count) * placed.buffer.element.bytes;
    for (const [i, { start }] of rowsOf(placed).entries())
      this.state.memory.writeBytes(start, bytes.subarray(i * size, (i + 1) * size));
  }

  /** All of a row but the bytes that it shares with an input. */
  private leaveUndefined({ buffer }: Placed, row: AddressRange, inputs: readonly AddressRange[]): void {
    const { memory } = this.state;
    const kept = inputs
      .filter((input) => overlaps(input, row))
      .map(({ start, end }) => ({ start, bytes: memory.readBytes(start, Number(end - start)) }));
    const source = { address: RETURN_ADDRESS, mnemonic: `the caller, with ${buffer.name} for output only,` };
    for (let at = row.start; at < row.end; at += PAGE) {
      const width = 8 * Number(row.end - at < PAGE ? row.end - at : PAGE);
      memory.write(at, new Concrete(width, 0n, maskOf(width), source));
    }
    for (const { start, bytes } of kept) memory.writeBytes(start, bytes);
  }
}

/** Sets the pointers, and fills the memory. The other arguments and registers must have their values already. */
export function placeBuffers(state: MachineState, side: Names, pins: readonly BufferPin[]): Placed[] {
  const buffers = side.buffers ?? [];
  const placing = new Placing(state, side, pins);
  for (const buffer of buffers) placing.place(buffer);
  placing.finish();
  return buffers.map((buffer) => placing.placed.get(buffer) as Placed);
}
