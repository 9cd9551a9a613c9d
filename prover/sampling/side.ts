// One side of a claim on the built-in engine, set up once for any number of inputs.
import { PAGE_SIZE, STACK } from '../../core/layout.js';
import type { AddressRange, Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import { firstOutside, type Guard, readOnlyRanges } from '../../emulator/access.js';
import type { Accelerator } from '../../emulator/engines/builtin/compiler/accelerator.js';
import { Arena } from '../../emulator/engines/builtin/compiler/arena.js';
import { FRAME_BYTES, HOMES } from '../../emulator/engines/builtin/compiler/layout.js';
import { Processor } from '../../emulator/engines/builtin/processor.js';
import { MachineState } from '../../emulator/machine-state.js';
import type { Ending } from '../../emulator/run.js';
import { joined, ownRanges, spanOf, without } from '../symbolic/address-space.js';
import { contentsOf, eachRange, type Placed, type Region } from './draft.js';
import type { SettingOut } from './setting-out.js';

/** Bytes that every run starts with. */
interface Pristine {
  host: number;
  bytes: Uint8Array;
}

/** A side's own writable data, apart from its code. */
export function variablesOf(program: Program): AddressRange[] {
  return without(ownRanges(program), [...readOnlyRanges(program), ...program.code]);
}

export class Side {
  readonly program: Program;
  readonly processor: Processor;
  private readonly arena = new Arena();
  private readonly accelerator: Accelerator;
  private readonly hosts = new Map<Region, number>();
  /** What it may touch besides the buffers. Touching more is not always wrong, but is left to a replay to judge. */
  private readonly own: Guard;
  private readonly data: Pristine[];
  private readonly code: Pristine[];
  private readonly stackTop: Pristine;
  private readonly stackHost: number;
  private readonly firstFrame: Uint8Array;
  private readonly frame: Uint8Array;

  constructor(
    private readonly setting: SettingOut,
    private readonly index: number,
  ) {
    const { draft } = setting;
    const { arena } = this;
    const { program } = draft.claim.sides[index];
    const { start, pointer } = STACK[program.mode];
    const word = BigInt(program.mode / 8);
    const above = draft.claim.frames?.[index]?.above ?? word;
    const stack = [
      { start, end: pointer },
      { start: pointer + word, end: pointer + above },
    ];
    this.program = program;
    this.own = {
      readable: joined([...stack, spanOf(pointer, Number(word)), ...ownRanges(program), ...program.globals]),
      writable: [...stack, ...without(ownRanges(program), readOnlyRanges(program)), ...program.globals],
    };
    const state = MachineState.atEntry(program);
    const regions = [...draft.homes, ...draft.fixed.map(({ region }) => region)];
    for (const { address, bytes } of regions) state.memory.map(BigInt(address), bytes.length);
    this.processor = new Processor(program, state, this.own, {});
    this.processor.isCovering = true;
    this.accelerator = this.processor.accelerate(arena);
    this.accelerator.open();
    const hold = ({ start: first, end }: AddressRange): Pristine => {
      for (const address of [first, end - 1n]) arena.touch(address);
      const host = arena.hostOf(first);
      return { host, bytes: arena.bytes.slice(host, host + Number(end - first)) };
    };
    for (const region of regions) {
      if (region.bytes.length > 0)
        this.hosts.set(region, hold(spanOf(BigInt(region.address), region.bytes.length)).host - region.address);
    }
    [this.data, this.code] = [variablesOf(program).map(hold), program.code.map(hold)];
    this.stackTop = hold({ start: pointer, end: pointer + (above > word ? above : word) });
    this.stackHost = this.stackTop.host - Number(pointer);
    this.firstFrame = draft.bytes.subarray(draft.starts[index], draft.starts[index] + FRAME_BYTES);
    this.frame = arena.bytes.subarray(0, FRAME_BYTES);
    if (setting.buffers.some(({ access }) => access === 'write')) arena.shadow();
    const rangesFor = (access: keyof Guard): AddressRange[] => [...this.own[access], ...this.buffersAs(access)];
    this.processor.m.guard = {
      get readable(): AddressRange[] {
        return rangesFor('readable');
      },
      get writable(): AddressRange[] {
        return rangesFor('writable');
      },
    };
  }

  /** Runs the draft's input, and leaves the last frame on the board. Nothing if `prepare` stores where we cannot. */
  run(steps: number, deadline: number): Ending | undefined {
    const { setting, arena, accelerator, processor } = this;
    const { draft, traced } = setting;
    this.reset();
    this.load();
    if (traced.knowsStarts) {
      for (const { address, at, size } of traced.stackStores[this.index]) {
        arena.bytes.set(draft.bytes.subarray(at, at + size), this.stackHost + address);
      }
      accelerator.takeRegisters();
      this.frame.set(this.firstFrame);
    } else if (!this.startFromNumbers()) return undefined;
    processor.m.approximated = undefined;
    const ending = processor.run(steps, deadline);
    accelerator.takeRegisters();
    const returned = ending.kind === 'return';
    if (returned) {
      const [{ cells }, at] = [arena.frame, HOMES[RSP.index] / 4];
      const low = (cells[at] >>> 0) - this.program.mode / 8;
      cells[at] = low;
      if (low < 0) cells[at + 1]--;
    }
    draft.bytes.set(this.frame, draft.ends[this.index]);
    draft.cells[traced.returned / 4 + 2 * this.index] = Number(returned);
    return ending;
  }

  /** Of the last run, until the next. */
  endState(): MachineState {
    this.accelerator.releaseRegisters();
    return this.processor.m.state;
  }

  /** Whether the two have left a buffer or a global alike, even in what is undefined. */
  leavesAlike(other: Side, { region, from, to }: Placed): boolean {
    const [ours, theirs] = [this, other].map(({ hosts }) => (hosts.get(region) as number) + from);
    const same = (a: number, b: number): boolean =>
      this.arena.buffer.compare(other.arena.buffer, b, b + to - from, a, a + to - from) === 0;
    if (to === from) return true;
    if (this.arena.shadowed !== other.arena.shadowed) for (const side of [this, other]) side.shadow();
    return (
      same(ours, theirs) &&
      (!this.arena.shadowed || same(ours + this.arena.shadowDistance, theirs + other.arena.shadowDistance))
    );
  }

  /** Copies bytes of a buffer to the board. False if they are not all in one, and defined. */
  fetch(address: number, size: number, to: number): boolean {
    const { draft } = this.setting;
    const { bytes, shadowed, shadowDistance } = this.arena;
    const placed = draft.placed.find((each) => address >= each.from && address + size <= each.to);
    if (!placed) return false;
    const host = (this.hosts.get(placed.region) as number) + address;
    for (let i = 0; i < size; i++) {
      if (shadowed && bytes[host + i + shadowDistance] !== 0) return false;
      draft.bytes[to + i] = bytes[host + i];
    }
    return true;
  }

  changedOwnData(): boolean {
    const { buffer: all, shadowed, shadowDistance } = this.arena;
    const isChanged = ({ host, bytes }: Pristine): boolean =>
      all.compare(bytes, 0, bytes.length, host, host + bytes.length) !== 0 ||
      (shadowed && all.subarray(host + shadowDistance, host + shadowDistance + bytes.length).some(Boolean));
    return this.processor.rewroteCode || this.data.some(isChanged);
  }

  private shadow(): void {
    if (!this.arena.shadowed) this.accelerator.drop();
    this.arena.shadow();
  }

  private buffersAs(access: keyof Guard): AddressRange[] {
    const ranges: AddressRange[] = [];
    for (const placed of this.setting.draft.placed.slice(0, this.setting.buffers.length)) {
      eachRange(placed, access === 'readable' ? 'read' : 'write', (address, length) =>
        ranges.push(spanOf(BigInt(address), length)),
      );
    }
    return ranges;
  }

  private put(host: number, bytes: Uint8Array): void {
    const { arena } = this;
    arena.bytes.set(bytes, host);
    if (arena.shadowed) arena.bytes.fill(0, host + arena.shadowDistance, host + arena.shadowDistance + bytes.length);
  }

  private reset(): void {
    const { arena, processor, stackTop } = this;
    const [{ host, first, low }] = arena.stretches;
    const bottom = host + (low - first) * PAGE_SIZE;
    arena.clear(bottom, stackTop.host);
    this.put(stackTop.host, stackTop.bytes);
    for (const { host: at, bytes } of this.data) this.put(at, bytes);
    if (!processor.rewroteCode) return;
    for (const { host: at, bytes } of this.code) this.put(at, bytes);
    processor.forgetCode();
    processor.rewroteCode = false;
  }

  private load(): void {
    const { arena, hosts, setting } = this;
    const { placed } = setting.draft;
    arena.closeWindows();
    for (let index = 0; index < placed.length; index++) {
      const each = placed[index];
      if (each.to === each.from) continue;
      const host = hosts.get(each.region) as number;
      this.put(host + each.from, contentsOf(each));
      if (index >= setting.buffers.length) continue;
      eachRange(each, 'read', (address, length) => arena.openWindow('read', BigInt(address), length, host + address));
      eachRange(each, 'write', (address, length) => arena.openWindow('write', BigInt(address), length, host + address));
    }
    for (const each of arena.shadowed ? placed : []) {
      const isShared = (other: Placed): boolean =>
        other.access !== 'write' && other.from < each.to && each.from < other.to;
      if (each.access !== 'write' || placed.some(isShared)) continue;
      const host = hosts.get(each.region) as number;
      eachRange(each, 'write', (address, length) => arena.clear(host + address, host + address + length, 0xff));
    }
  }

  private startFromNumbers(): boolean {
    const { m } = this.processor;
    const { state, stores } = this.setting.starts()[this.index];
    const writable =
      stores.length > 0 ? [...this.buffersAs('readable'), ...without(this.own.writable, this.program.code)] : [];
    for (const { address, bytes } of stores) {
      if (firstOutside(writable, address, bytes.length) !== undefined) return false;
      m.onAccess?.(address, bytes.length, false);
      m.state.memory.writeBytes(address, bytes);
    }
    this.accelerator.holdsRegisters = false;
    this.arena.frame.forget();
    m.state.values.splice(0, Number.POSITIVE_INFINITY, ...state.values);
    m.state.undefinedMasks.splice(0, Number.POSITIVE_INFINITY, ...state.undefinedMasks);
    return true;
  }
}
