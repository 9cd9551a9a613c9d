// A signal handler may overwrite the stack below the red zone at any moment. That shows once `rsp` has come back down.
import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { RSP } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import { keptBelow } from '../contract/red-zone.js';
import type { Term } from '../terms/index.js';
import { overlap, spanOf } from './address-space.js';
import type { SymbolicMachine } from './machine.js';
import type { Located } from './pointers.js';

const OVERWRITTEN = {
  reason: 'the claim depends on stack memory that a signal may have overwritten, in a run too long to replay with one',
  advice: 'raise the stack pointer only when the data is no longer needed',
};

export class Signals {
  /** What handlers have left, each with the instruction that brought it within reach again. */
  readonly leavings = new Map<Term, Instruction>();
  /** Where no handler runs: whether the code seems to read a byte that one could have changed. */
  isSuspect = false;
  /** The first instruction to point `rsp` away from the stack, where a handler would then put its frame. */
  astray: Instruction | undefined;
  private readonly exposed = new Set<bigint>();
  /** The places in the stack that have been stored to at a computed address. */
  private readonly computed = new Map<string, Located>();

  constructor(private readonly machine: SymbolicMachine) {}

  noteAccess(kind: 'read' | 'write', place: Located): void {
    const { address, size, block, range } = place;
    if (block?.kind !== 'stack' || !range) return;
    if (kind === 'write' && address.known === undefined) this.computed.set(`${address.id} ${size}`, place);
    if (this.exposed.size === 0) return;
    if (address.known === undefined) this.isSuspect ||= kind === 'read';
    else
      for (let at = range.start; at < range.end; at++) {
        if (this.exposed.delete(at) && kind === 'read') this.isSuspect = true;
      }
  }

  /** An instruction has moved the stack pointer from `before`. What was stored in the part that it has regained is lost. */
  afterMove(before: Bits): void {
    const { frame, instruction, memory, path, world, mode } = this.machine;
    if (!frame || instruction.stackIncrement > 0) return;
    if (world.anchors.derived(memory.pointer(path.values[RSP.index])).known === 0n) this.astray ??= instruction;
    const [from, to] = [before, path.values[RSP.index]].map((each) => world.anchors.split(memory.pointer(each)));
    if (from?.block.kind !== 'stack' || to?.block !== from.block) return;
    const [low, high] = [to.nominal.sub(frame.redZone), from.nominal.sub(keptBelow(instruction, frame.redZone, mode))];
    if (high.sub(low).facts.signedMax <= 0n) return;
    const reach = { start: low.facts.min, end: high.facts.max };
    const isRegained = (address: Term): Term => address.sub(low).sge(0).and(address.sub(high).slt(0));
    const words = path.cells.wordsWithin(reach).filter(({ word }) => !this.leavings.has(word as Term));
    const places = [
      ...words.map(({ address, size }) => memory.fixed(address, size)),
      ...[...this.computed.values()].filter(({ range = spanOf(0n, 0) }) => overlap(range, reach)),
    ];
    for (const place of places) {
      const lost = Array.from({ length: place.size }, (_, at) => isRegained(place.address.add(at)));
      const any = lost.reduce((some, each) => some.or(each));
      if (any.known === 0n || (any.known !== 1n && world.oracle.possible(this.machine.reached.and(any)) === false))
        continue;
      if (world.hasSignals) this.overwrite(place, lost);
      else if (place.address.known === undefined) this.isSuspect = true;
      else for (let at = 0; at < place.size; at++) this.exposed.add(place.address.known + BigInt(at));
    }
  }

  private overwrite(place: Located, lost: readonly Term[]): void {
    const { instruction, memory, path, view, world } = this.machine;
    const junk = world.unknowns.arbitrary(8 * place.size);
    this.leavings.set(junk, instruction);
    world.caveats.set(junk, OVERWRITTEN);
    const kept = memory.load(view, place).lanes(8);
    const value = world.terms.of(join(junk.lanes(8).map((byte, at) => lost[at].ite(byte, kept[at]))));
    if (place.address.known !== undefined) memory.storeCell(path.cells, place.address.known, value);
    else memory.store({ place, value, guard: path.guard, when: lost[0].like(1) });
  }
}
