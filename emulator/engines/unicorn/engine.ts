// One Unicorn instance, reused from run to run.
import { HLT, PAGE_SIZE } from '../../../core/layout.js';
import { type AddressRange, contains } from '../../../core/program.js';
import { RSP } from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import type { Fault } from '../../machine.js';
import type { MachineState } from '../../machine-state.js';
import { addressOfPage, type Memory, type Page, regionsOf, ZERO_PAGE } from '../../memory.js';
import type { Ending, Outcome, Run } from '../../run.js';
import { FAULT_OF_VECTOR } from '../fault-vectors.js';
import { check, type Pointer, type Unicorn } from './library.js';
import type { RegisterFile } from './register-file.js';

const ARCHITECTURE_X86 = 4;
const [READ_WRITE, EXECUTE, ANY_ACCESS] = [3, 4, 7];
const [CR0, CR4] = [50, 54];
const INSTRUCTION_POINTER: Readonly<Record<Mode, number>> = { 64: 41, 32: 26 };
const scratch = new Uint8Array(PAGE_SIZE);

/** By `uc_err`: reads, writes and fetches of unmapped or protected memory, and an invalid instruction. */
const FAULT_OF_ERROR: Readonly<Record<number, Fault>> = {
  6: 'PF',
  7: 'PF',
  8: 'PF',
  10: 'UD',
  12: 'PF',
  13: 'PF',
  14: 'PF',
};

/** How many bytes from the start of a page cover all that changed. Writing to a page of code is slow, by the byte. */
function lengthOfChange(before: Page, after: Page): number {
  let length = PAGE_SIZE;
  while (length > 4 && before.view.getInt32(length - 4) === after.view.getInt32(length - 4)) length -= 4;
  return length;
}

export function pageAround(address: bigint): AddressRange {
  const start = address & ~0xfffn;
  return { start, end: start + BigInt(PAGE_SIZE) };
}

/** At its worst, which is on stores. */
const MS_PER_STEP = 0.0001;
const UNNOTICED_MS = 100;

export function mayOverrun(steps: number, deadline: number): boolean {
  return steps * MS_PER_STEP > Math.max(UNNOTICED_MS, deadline - performance.now());
}

export class Engine {
  runs = 0;
  private readonly engine: Pointer;
  /** Restored before each run. Otherwise Unicorn remembers a fault, and takes the next one for a double fault. */
  private readonly pristine: Pointer;
  private readonly scalar = new BigUint64Array(1);
  /** Absent before the first run. */
  private caller: { stack: AddressRange; returnAddress: bigint } | undefined;
  private regions: AddressRange[] = [];
  /** The pages that may not be zero, each with the `Page` that Unicorn is known to hold a copy of. */
  private readonly loaded = new Map<number, Page | undefined>();

  constructor(
    private readonly unicorn: Unicorn,
    private readonly registers: RegisterFile,
    private readonly mode: Mode,
  ) {
    const opened: [Pointer] = [0n];
    check(unicorn.open(ARCHITECTURE_X86, mode / 8, opened), 'starting');
    [this.engine] = opened;
    check(unicorn.chooseCpu(this.engine), 'choosing its CPU model');
    check(unicorn.stopOnInterrupt(this.engine), 'adding a hook');
    // As an operating system would: turn on SSE state saving and native floating-point exceptions.
    this.setBits(CR4, 0x4_0600n);
    this.setBits(CR0, 0x22n);
    check(unicorn.allocateContext(this.engine, opened), 'saving its state');
    [this.pristine] = opened;
    check(unicorn.saveContext(this.engine, this.pristine), 'saving its state');
  }

  close(): void {
    this.unicorn.freeContext(this.pristine);
    this.unicorn.close(this.engine);
  }

  /** `pages` are those to read back: Unicorn cannot say which it wrote to without a hook that corrupts the flags. */
  run({ program, start, steps, deadline }: Run, pages: readonly number[]): Outcome {
    const { unicorn, engine } = this;
    this.runs++;
    check(unicorn.restoreContext(engine, this.pristine), 'restoring its state');
    this.placeCaller(start);
    this.load(start.memory);
    for (const range of program.code) unicorn.forgetTranslations(engine, range.start, range.end);
    this.registers.write(engine, start);

    unicorn.lastInterrupt = undefined;
    // It wants an address to stop at. No code is on the page of the return address.
    const nowhere = start.returnAddress ^ 0x800n;
    // Its clock is a thread that spins, so only a run that may need it has one.
    const microseconds = mayOverrun(steps, deadline)
      ? Math.max(1, Math.ceil(1000 * (deadline - performance.now())))
      : 0;
    // Counting also keeps the instruction pointer exact. It must always be on: blocks cached without it ignore it.
    const error = unicorn.start(engine, program.entry, nowhere, microseconds, steps + 2);

    const state = start.copy();
    this.registers.readInto(engine, state);
    for (const page of pages) this.readBack(page, state.memory);
    return { ending: this.endingOf(error, state), state };
  }

  private endingOf(error: number, state: MachineState): Ending {
    const address = this.readScalar(INSTRUCTION_POINTER[this.mode]);
    const vector = this.unicorn.lastInterrupt;
    if (vector !== undefined)
      return { kind: 'fault', fault: FAULT_OF_VECTOR[vector] ?? 'GP', address: vector === 3 ? address - 1n : address };
    if (error !== 0) return { kind: 'fault', fault: FAULT_OF_ERROR[error] ?? 'GP', address };
    if (address === state.returnAddress + 1n) {
      state.set(RSP, state.get(RSP).sub(this.mode / 8));
      return { kind: 'return', address: state.returnAddress };
    }
    const halted = state.memory.read(address - 1n, 1).value === BigInt(HLT);
    return halted ? { kind: 'halt', address: address - 1n } : { kind: 'out-of-steps', address };
  }

  /** Maps the stack and the return address, which a proof's replays move. A new instance would cost far more. */
  private placeCaller({ memory: { reserved: stack }, returnAddress }: MachineState): void {
    const { unicorn, engine, caller } = this;
    if (caller?.returnAddress === returnAddress && caller.stack.start === stack.start && caller.stack.end === stack.end)
      return;
    if (caller) {
      const returnPage = pageAround(caller.returnAddress);
      unicorn.forgetTranslations(engine, returnPage.start, returnPage.end);
      for (const range of [...this.regions, caller.stack, returnPage]) this.unmap(range);
    }
    this.regions = [];
    this.loaded.clear();
    this.caller = { stack, returnAddress };
    const page = pageAround(returnAddress);
    this.map(stack, READ_WRITE);
    // A run that returns ends on a hlt, which Unicorn reaches faster than it does an address to stop at.
    this.map(page, EXECUTE);
    check(unicorn.write(engine, returnAddress, Uint8Array.of(HLT), 1), 'writing memory');
    unicorn.forgetTranslations(engine, page.start, page.end);
  }

  private load(memory: Memory): void {
    const wanted = regionsOf(memory);
    const lacks = (regions: AddressRange[], { start, end }: AddressRange): boolean =>
      !regions.some((other) => other.start === start && other.end === end);
    for (const region of this.regions) if (lacks(wanted, region)) this.unmap(region);
    const fresh = wanted.filter((region) => lacks(this.regions, region));
    for (const region of fresh) this.map(region, ANY_ACCESS);
    const isFresh = (number: number): boolean => fresh.some((region) => contains(region, addressOfPage(number)));
    this.regions = wanted;
    const { loaded } = this;
    for (const number of loaded.keys()) {
      // A stack page that only an earlier run used goes back to zeros.
      if (!memory.pages.has(number) && memory.page(number)) this.write(number, ZERO_PAGE.bytes, PAGE_SIZE);
      if (!memory.pages.has(number)) loaded.delete(number);
    }
    for (const [number, page] of memory.pages) {
      const held = isFresh(number) ? ZERO_PAGE : loaded.get(number);
      if (held !== page) this.write(number, page.bytes, held ? lengthOfChange(held, page) : PAGE_SIZE);
      loaded.set(number, page);
    }
  }

  private write(number: number, bytes: Uint8Array, size: number): void {
    check(this.unicorn.write(this.engine, addressOfPage(number), bytes, size), 'writing memory');
  }

  private readBack(number: number, memory: Memory): void {
    check(this.unicorn.read(this.engine, addressOfPage(number), scratch, PAGE_SIZE), 'reading memory');
    const before = memory.page(number);
    const same = before !== undefined && Buffer.compare(before.bytes, scratch) === 0;
    if (!same) memory.writablePage(number).bytes.set(scratch);
    this.loaded.set(number, same ? before : undefined);
  }

  private map({ start, end }: AddressRange, permissions: number): void {
    check(this.unicorn.map(this.engine, start, end - start, permissions), 'mapping memory');
  }

  private unmap({ start, end }: AddressRange): void {
    check(this.unicorn.unmap(this.engine, start, end - start), 'unmapping memory');
  }

  private readScalar(id: number): bigint {
    this.scalar[0] = 0n;
    check(this.unicorn.readRegister(this.engine, id, this.scalar), 'reading a register');
    return this.scalar[0];
  }

  private setBits(id: number, bits: bigint): void {
    this.scalar[0] = this.readScalar(id) | bits;
    check(this.unicorn.writeRegister(this.engine, id, this.scalar), 'writing a register');
  }
}
