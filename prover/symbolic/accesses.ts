// An instruction's loads and stores: where they land, what may stop them, and a record of them.

import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import type { AddressRange } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import { type Canary, canaryOf } from '../contract/canary.js';
import { endsLibraryCall, movesStackPointer, pushedBy } from '../contract/red-zone.js';
import { FIXED } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import { accessAt } from './access.js';
import { overlap, touches, within } from './address-space.js';
import { Bounds } from './contract/bounds.js';
import { withNeighbours } from './contract/overread.js';
import type { SymbolicMachine } from './machine.js';
import type { Located, Part } from './pointers.js';
import { Signals } from './signals.js';

export type AccessKind = 'read' | 'write';

export interface Use {
  kind: AccessKind;
  place: Located;
  when: Term;
  instruction: Instruction;
}

/** An access to the stack below `rsp`, with how far below it is. */
export interface DeepUse extends Omit<Use, 'place'> {
  depth: Term;
}

export class Accesses {
  /** The code's accesses to free memory. */
  readonly uses: Use[] = [];
  readonly deepUses: DeepUse[] = [];
  /** The stores to fixed places in the caller's frame. */
  readonly trespasses: Pick<Use, 'when' | 'instruction'>[] = [];
  /** Whether the code stores to anything but its own frame. */
  storesOffStack = false;
  /** Under a contract: the inputs for which an access is not allowed. */
  readonly breaches: Term[] = [];
  readonly signals: Signals;
  private last: { pointer?: Bits; loaded?: Bits; stored?: Bits } = {};
  private readonly bounds: Bounds | undefined;
  private readonly canary: Canary | undefined;
  private readonly readOnly: AddressRange[];
  private readonly missing: AddressRange[];

  constructor(private readonly machine: SymbolicMachine) {
    const { world, side, memory, frame } = machine;
    this.bounds = world.buffers && new Bounds(world, world.buffers, memory.pointers, side, frame);
    this.signals = new Signals(machine);
    this.canary = world.buffers && canaryOf(world.layout.programs[side]);
    const areas = world.layout.areas[side];
    this.readOnly = areas.filter(({ writable }) => !writable);
    this.missing = areas.filter(({ kind }) => kind === 'missing');
  }

  load(address: Bits, size: number, when: Bits): Bits {
    const { machine } = this;
    let value: Bits | undefined;
    for (const [each, chosen] of this.alternativesOf(address)) {
      const happens = this.settled(chosen.and(when));
      const parts = this.reach('read', each, size, happens);
      const loaded = parts.length > 0 ? this.gather(parts, size, happens) : constant(8 * size, 0);
      value = value ? machine.world.select(this.settled(chosen), loaded, value) : loaded;
    }
    this.last.loaded = value;
    return value as Bits;
  }

  store(address: Bits, value: Bits, when: Bits): void {
    const { memory, path, world } = this.machine;
    this.last.stored = value;
    for (const [each, chosen] of this.alternativesOf(address)) {
      const happens = this.settled(chosen.and(when));
      for (const part of this.reach('write', each, value.width / 8, happens)) {
        const { place, at } = part;
        const [piece, here] = [value.extract(8 * at, 8 * place.size), part.when.and(happens)];
        if (place.zone === 'own' && place.address.known !== undefined) {
          const stored = here.known ? piece : here.ite(piece, memory.load(this.machine.view, place));
          memory.storeCell(path.cells, place.address.known, stored);
        } else {
          memory.store({ place, value: world.terms.of(piece), guard: path.guard, when: here });
        }
      }
    }
  }

  /** Runs an instruction by `step`, and keeps track of what its values come from and of the stack that it regains. */
  around<T>(instruction: Instruction, step: () => T): T {
    const { world, side, path } = this.machine;
    const [pointer, note] = [path.values[RSP.index], world.lineages[side].watch(instruction, path)];
    this.last = { pointer };
    const result = step();
    note?.(this.last.loaded, this.last.stored);
    if (path.values[RSP.index] !== pointer || endsLibraryCall(instruction)) this.signals.afterMove(pointer);
    return result;
  }

  /** Under a contract each part is the whole access, in one of the blocks that it may lie in. */
  private gather(parts: readonly Part[], size: number, happens: Term): Bits {
    const { machine } = this;
    const { memory, view, world } = machine;
    if (!this.bounds || machine.steps === 0) return memory.gather(view, parts, size);
    const loaded = parts.map(({ place, when }) =>
      withNeighbours(machine, place, memory.load(view, place), () => machine.reached.and(happens).and(when)),
    );
    return loaded.reduceRight((other, value, i) => world.select(parts[i].when, value, other));
  }

  private settled(condition: Term): Term {
    return this.machine.world.steering?.settle(condition) ?? condition;
  }

  private alternativesOf(address: Bits): Iterable<[Term, Term]> {
    const { world, memory } = this.machine;
    return world.alternatives.of(memory.pointer(address));
  }

  private reach(kind: AccessKind, address: Term, size: number, when: Term): Part[] {
    if (when.known === 0n) return [];
    const { machine } = this;
    const occasion = (): Term => machine.reached.and(when);
    const { steering } = machine.world;
    if (kind === 'write' && steering && !movesStackPointer(machine.instruction)) steering.noteStore(machine, address);
    const located = this.locate(kind, address, size, occasion);
    if (machine.steps === 0) return located;
    const parts = steering
      ? located.map((part) => ({ ...part, place: steering.relocate(machine.side, part.place) }))
      : located;
    for (const { place, when: here } of parts) {
      this.signals.noteAccess(kind, place);
      if (kind === 'write') this.noteTrespass(place, occasion);
      this.storesOffStack ||= kind === 'write' && place.block?.kind !== 'stack';
      if (place.zone === 'free') {
        this.uses.push({ kind, place, when: occasion().and(here), instruction: machine.instruction });
        continue;
      }
      const hits = (ranges: readonly AddressRange[]): Term => {
        const range = place.range as AddressRange;
        if (!ranges.some((each) => overlap(each, range))) return when.like(0);
        return touches(place.address, place.size, within(ranges, range)).and(here).and(when);
      };
      machine.endIf(hits(this.missing), { kind: 'unrunnable' });
      if (kind === 'write') machine.endIf(hits(this.readOnly), { kind: 'fault', fault: 'PF' });
    }
    if (located.length === 1 && located[0].place.block?.kind === 'stack') this.noteDepth(kind, address, occasion);
    return parts;
  }

  private locate(kind: AccessKind, address: Term, size: number, when: () => Term): Part[] {
    const { memory, path, steps } = this.machine;
    const bounds = steps > 0 ? this.bounds : undefined;
    const cell = memory.pointers.cellAt(address, size);
    if (cell && bounds?.isInCallersFrame(cell.place) !== true) return [cell];
    if (bounds && kind === 'read' && this.isCanary(address, size))
      return [{ place: { ...accessAt(address, size), zone: 'free', block: FIXED }, at: 0, when: address.lift(1, 1n) }];
    const occasion = { when: when(), roughly: path.guard.recent };
    if (!bounds) return memory.pointers.locate(address, size, occasion);
    const { parts, allowed } = bounds.locate(kind, address, size, occasion);
    this.breachIf(occasion.when.and(allowed.not()));
    return parts;
  }

  private isCanary(address: Term, size: number): boolean {
    const { canary, machine } = this;
    return (
      canary?.size === size && address === machine.memory.pointer(machine.inputs[canary.base.index].add(canary.offset))
    );
  }

  private breachIf(condition: Term): void {
    if (condition.known !== 0n) this.breaches.push(condition);
  }

  private noteTrespass({ block, address, size }: Located, occasion: () => Term): void {
    const { frame, mode, instruction } = this.machine;
    if (!frame || block?.kind !== 'stack' || address.known === undefined) return;
    if (address.known + BigInt(size) > STACK[mode].pointer + frame.above)
      this.trespasses.push({ when: occasion(), instruction });
  }

  private noteDepth(kind: AccessKind, address: Term, occasion: () => Term): void {
    const { instruction, memory, path, frame, mode } = this.machine;
    // `leave` reads, and `pop` writes, after moving the stack pointer.
    const pointer = (kind === 'read' && this.last.pointer) || path.values[RSP.index];
    const depth = memory.pointer(pointer).sub(address);
    if (
      instruction.mnemonic === 'enter' ||
      depth.facts.signedMax <= (kind === 'write' ? pushedBy(instruction, mode) : 0)
    )
      return;
    this.deepUses.push({ kind, depth, when: occasion(), instruction });
    if (this.bounds && frame) this.breachIf(occasion().and(depth.sgt(frame.redZone)));
  }
}
