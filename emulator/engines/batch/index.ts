// Many calls of one program in one run of the native engine, which otherwise pays for a signal and a look at every page.
import { readFileSync } from 'node:fs';
import { constant } from '../../../core/bits/concrete.js';
import { PAGE_SIZE, RETURN_ADDRESS, STACK } from '../../../core/layout.js';
import { packagePath } from '../../../core/paths.js';
import type { AddressRange, Program } from '../../../core/program.js';
import { FLAG_BITS, FLAG_NAMES, FLAGS, GPRS, MXCSR, SYSTEM_FLAGS, YMMS } from '../../../core/slots.js';
import { firstWithin, readOnlyRanges } from '../../access.js';
import { MachineState } from '../../machine-state.js';
import { Page, pageNumberOf } from '../../memory.js';
import { HOMES } from '../builtin/compiler/layout.js';
import { runNative } from '../native/index.js';
import type { Noise } from './noise.js';
import * as protocol from './protocol.js';

const AREA = 1 << 19;
const LARGEST_RESULT = 8 * (protocol.RESULT_WORDS + 2);
const [CALLS, RESULTS] = [0x5000_0000_0000n, 0x5000_1000_0000n];
const DRIVER = { start: RETURN_ADDRESS, end: RETURN_ADDRESS + BigInt(PAGE_SIZE) };
/** The native engine maps the rest of the stack only when it has to, by running the batch again. */
const USUAL_STACK = 1 << 16;
/** `jmp [rip]`, before the address. */
const FAR_JUMP = [0xff, 0x25, 0, 0, 0, 0];

const [GPR_CELLS, YMM_CELLS] = [GPRS, YMMS].map((slots) => HOMES[slots[0].index] / 4);
const FLAG_CELLS = FLAG_NAMES.map((name) => HOMES[FLAGS[name].index] / 4);
const FLAG_SHIFTS: readonly number[] = FLAG_NAMES.map((name) => FLAG_BITS[name]);
const FLAG_MASK = FLAG_SHIFTS.reduce((mask, shift) => mask | (1 << shift), 0);
const [MXCSR_CELL, SYSTEM_CELL] = [MXCSR, SYSTEM_FLAGS].map(({ index }) => HOMES[index] / 4);

export const padded = (length: number): number => (length + 7) & ~7;

function copy(from: Int32Array, start: number, to: Int32Array, at: number, count: number): void {
  for (let i = 0; i < count; i++) to[at + i] = from[start + i];
}

/** Registers come from, and go to, frames as compiled code has them. Only the general ones, the flags and ymm do. */
export class Batch {
  private readonly calls = new Uint8Array(AREA);
  readonly results = Buffer.from(new ArrayBuffer(AREA));
  /** Where the next call goes. */
  callsUsed = 0;
  /** Where in `results` the next thing to be read is. */
  cursor = 0;
  private resultsReserved = 0;
  /** The words of the result that was last read. */
  private readonly last = new Int32Array(2 * protocol.RESULT_WORDS);
  private readonly callCells = new Int32Array(this.calls.buffer);
  private readonly resultCells = new Int32Array(this.results.buffer);
  private readonly blank: MachineState;
  private readonly vectorBytes: number;
  private lastCall = 0;

  /** Nothing may be mapped around `mapped`, so that an access past either end faults. */
  constructor(
    private readonly program: Program,
    mapped: readonly AddressRange[],
    withVectors: boolean,
    serial: number,
  ) {
    this.vectorBytes = withVectors ? protocol.VECTORS_SIZE : 0;
    this.blank = MachineState.atEntry(program, { returnAddress: RETURN_ADDRESS - BigInt(PAGE_SIZE) });
    const { memory } = this.blank;
    for (const { start, end } of mapped) memory.map(start, Number(end - start));
    for (const area of [CALLS, RESULTS]) memory.map(area, AREA);
    // Runs with the same pages share child processes, and would have to send each other's code and inputs again.
    memory.map(CALLS + BigInt(AREA + PAGE_SIZE * serial), 1);
    memory.writeBytes(STACK[64].pointer - BigInt(USUAL_STACK), new Uint8Array(USUAL_STACK + 2 * PAGE_SIZE));
    memory.writeBytes(DRIVER.start, readFileSync(packagePath('dist', 'native-driver')));
    const loaded = program.segments.map(({ address, bytes }) => ({
      start: address,
      end: address + BigInt(bytes.length),
    }));
    for (const { end } of program.code) {
      if (firstWithin([...loaded, ...mapped], end, FAR_JUMP.length + 7) !== undefined) continue;
      memory.writeBytes(end - 1n, Uint8Array.from(FAR_JUMP));
      memory.write(end + BigInt(FAR_JUMP.length - 1), constant(64, DRIVER.start + BigInt(protocol.RAN_OFF)));
    }
  }

  static suits({ mode, segments }: Program): boolean {
    const [from, to] = [DRIVER.start - BigInt(PAGE_SIZE), DRIVER.end + BigInt(PAGE_SIZE)];
    return (
      mode === 64 && segments.every(({ address, bytes }) => address >= to || address + BigInt(bytes.length) <= from)
    );
  }

  /** Takes room for a call's results, if there is room for it all. `wanted` of its spans' bytes are wanted back. */
  reserve(spans: number, bytes: number, wanted: number, variations: number): boolean {
    const call = protocol.CALL_SIZE + this.vectorBytes + spans * (protocol.SPAN_SIZE + 8) + bytes;
    const results = this.resultsReserved + (1 + variations) * (LARGEST_RESULT + this.vectorBytes + 8 * spans + wanted);
    const fits = this.callsUsed + call <= AREA && results <= AREA;
    if (fits) this.resultsReserved = results;
    return fits;
  }

  /** Adds a call with the registers of the frame at `cells[frame]`. */
  call(cells: Int32Array, frame: number, variations: number, noise: Noise): void {
    const { callCells } = this;
    const at = this.callsUsed / 4;
    copy(cells, frame + GPR_CELLS, callCells, at, 32);
    let rflags = cells[frame + SYSTEM_CELL];
    for (let i = 0; i < FLAG_CELLS.length; i++) rflags |= cells[frame + FLAG_CELLS[i]] << FLAG_SHIFTS[i];
    for (let i = protocol.RFLAGS / 4; i < protocol.CALL_SIZE / 4; i++) callCells[at + i] = 0;
    callCells[at + protocol.RFLAGS / 4] = rflags;
    copy(cells, frame + YMM_CELLS, callCells, at + protocol.CALL_SIZE / 4, this.vectorBytes / 4);
    callCells[at + protocol.VARIATIONS / 4] = variations;
    copy(noise.lanes, 0, callCells, at + protocol.SEED / 4, 4);
    this.lastCall = at;
    this.callsUsed += protocol.CALL_SIZE + this.vectorBytes;
  }

  /** Has the last call begin with these bytes in memory. */
  span(address: number, bytes: Uint8Array, isWanted: boolean, isVaried: boolean = false): void {
    const { callCells } = this;
    const at = this.callsUsed / 4;
    callCells[this.lastCall + protocol.SPAN_COUNT / 4]++;
    callCells[at] = address;
    callCells[at + 1] = address / 2 ** 32;
    callCells[at + protocol.SPAN_LENGTH / 4] = bytes.length;
    callCells[at + protocol.SPAN_MARKS / 4] = (isWanted ? protocol.WANTED : 0) | (isVaried ? protocol.VARIED : 0);
    this.calls.set(bytes, this.callsUsed + protocol.SPAN_SIZE);
    this.callsUsed += protocol.SPAN_SIZE + padded(bytes.length);
  }

  seedOf(call: number): Int32Array {
    return this.callCells.subarray((call + protocol.SEED) / 4, (call + protocol.CALL_SIZE) / 4);
  }

  /** The bytes of each span of a call. */
  spansIn(call: number): Uint8Array[] {
    let at = call + protocol.CALL_SIZE + this.vectorBytes;
    return Array.from({ length: this.callCells[(call + protocol.SPAN_COUNT) / 4] }, () => {
      const [start, length] = [at + protocol.SPAN_SIZE, this.callCells[(at + protocol.SPAN_LENGTH) / 4]];
      at = start + padded(length);
      return this.calls.subarray(start, start + length);
    });
  }

  /**
   * Makes `count` calls, from the one that was added when `callsUsed` was `call`. Says how many results there are: if
   * that is not all, the next faulted or went on too long. There are none if the CPU refused, or a constant was overwritten.
   */
  async run(call: number, count: number, steps: number, deadline: number): Promise<number> {
    const { program, blank } = this;
    const pageOf = (area: bigint, at: number): number => pageNumberOf(area) + Math.floor(at / PAGE_SIZE);
    for (let at = 0; call === 0 && at < this.callsUsed; at += PAGE_SIZE) {
      blank.memory.pages.set(pageOf(CALLS, at), new Page(this.calls.subarray(at, at + PAGE_SIZE)));
    }
    const start = blank.copy();
    const set = (offset: number, value: bigint | number): void =>
      start.memory.write(DRIVER.start + BigInt(offset), constant(64, value));
    set(protocol.CALLS_LEFT, count);
    set(protocol.NEXT_CALL, CALLS + BigInt(call));
    set(protocol.NEXT_RESULT, RESULTS);
    set(protocol.ENTRY, program.entry);
    set(protocol.VECTOR_BYTES, this.vectorBytes);
    const code = [...program.code.map(({ start: first, end }) => ({ start: first, end: end + 16n })), DRIVER];
    for (const { start: first, end } of code) start.memory.map(first, Number(end - first));
    const driven = { ...program, entry: DRIVER.start + BigInt(protocol.BEGIN), code };
    const [outcome] = await runNative([{ program: driven, start, steps, deadline }]);
    if ('refused' in outcome) return 0;
    const { memory } = outcome.state;
    for (const range of [...readOnlyRanges(program), ...program.code]) {
      const [before, after] = [start.memory, memory].map((each) =>
        each.readBytes(range.start, Number(range.end - range.start)),
      );
      if (Buffer.compare(before, after) !== 0) return 0;
    }
    const numberAt = (offset: number): number => Number(memory.read(DRIVER.start + BigInt(offset), 4).value);
    const size = Math.min(AREA, numberAt(protocol.NEXT_RESULT));
    for (let at = 0; at < size; at += PAGE_SIZE) this.results.set((memory.page(pageOf(RESULTS, at)) as Page).bytes, at);
    this.cursor = 0;
    this.last.fill(0);
    return numberAt(protocol.RESULT_COUNT);
  }

  /**
   * Puts the registers of the next result into a frame: all of them, or those that differ from the last result's. It is
   * false if the x87 is left other than empty and as it was set. The cursor is left at the spans.
   */
  read(cells: Int32Array, frame: number, all: boolean): boolean {
    const { resultCells, last } = this;
    let at = this.cursor / 4 + 2;
    for (let changed = resultCells[at - 2]; changed !== 0; at += 2) {
      const bit = 31 - Math.clz32(changed);
      const cell = 2 * (protocol.RESULT_WORDS - 1 - bit);
      changed ^= 1 << bit;
      copy(resultCells, at, last, cell, 2);
      if (cell < protocol.RFLAGS / 4) copy(resultCells, at, cells, frame + GPR_CELLS + cell, 2);
    }
    if (all) copy(last, 0, cells, frame + GPR_CELLS, protocol.RFLAGS / 4);
    const rflags = last[protocol.RFLAGS / 4];
    for (let i = 0; i < FLAG_CELLS.length; i++) cells[frame + FLAG_CELLS[i]] = (rflags >> FLAG_SHIFTS[i]) & 1;
    cells[frame + SYSTEM_CELL] = rflags & ~FLAG_MASK;
    cells[frame + MXCSR_CELL] = last[protocol.MXCSR / 4];
    copy(resultCells, at, cells, frame + YMM_CELLS, this.vectorBytes / 4);
    this.cursor = 4 * at + this.vectorBytes;
    return (last[protocol.X87 / 4] & 0xffff) === 0x37f && (last[protocol.X87 / 4 + 1] & 0xff) === 0;
  }

  /** Of the result that was last read. */
  get hasReturned(): boolean {
    return this.last[protocol.RETURNED / 4] === 1;
  }

  clear(): void {
    [this.callsUsed, this.resultsReserved] = [0, 0];
  }
}
