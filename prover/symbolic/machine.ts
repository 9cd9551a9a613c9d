import type { Bits } from '../../core/bits/bits.js';
import { Concrete, constant, TRUE } from '../../core/bits/concrete.js';
import type { AddressRange, Program } from '../../core/program.js';
import type { Slot } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { Instruction, Operand } from '../../emulator/instruction.js';
import {
  type Approximation,
  type Fault,
  Machine,
  MaybeDefined,
  type Result,
  type Semantics,
  type Stop,
} from '../../emulator/machine.js';
import { NOTHING_UNDEFINED } from '../../emulator/machine-state.js';
import type { Term } from '../terms/index.js';
import { accessAt } from './access.js';
import { externalPages, touches, within } from './address-space.js';
import type { Cells } from './cells.js';
import { DisguiseWatch } from './disguise.js';
import type { Guard } from './guard.js';
import { SymbolicMemory, type View } from './memory.js';
import type { Located } from './pointers.js';
import type { World } from './world.js';

/** The state of all the inputs that have come the same way, or whose ways have been joined. */
export interface Path {
  guard: Guard;
  /** By `Slot.index`. */
  values: Bits[];
  masks: Bits[];
  cells: Cells;
}

/** A way for some inputs to end without finishing. */
export type Exit =
  | { kind: 'fault'; fault: Fault }
  /** A system call, an undefined symbol or an instruction without semantics. */
  | { kind: 'unrunnable' }
  /** The prover cannot follow them. */
  | { kind: 'lost'; reason: string }
  /** They go round a loop more often than the bound allows. Those that meet `stuck` never leave it. */
  | { kind: 'cut'; stuck: Term }
  /** They have finished the one round that stands for all rounds of a loop, in a proof by induction. */
  | { kind: 'next-round' };

/** Thrown to leave an instruction when no input gets past this point of it. */
const ENDED: unique symbol = Symbol('ended');
const HALTED: unique symbol = Symbol('halted');

export function copyOf({ values, masks, cells }: Path, guard: Guard): Path {
  return { guard, values: values.slice(), masks: masks.slice(), cells: cells.copy() };
}

/** Runs semantics on terms, changing `path` in place. */
export class SymbolicMachine extends Machine {
  declare instruction: Instruction;
  readonly mode: Mode;
  readonly memory: SymbolicMemory;
  /** No input meets more than one `when`. */
  readonly exits: (Exit & { when: Term })[] = [];
  /** The inputs that have taken none of the exits. */
  running: Term;
  /** Of the inputs that finish, those that do so at the return address. */
  returned: Term;
  /** The slots whose starting values the code has looked at. */
  readonly inputsRead = new Set<Slot>();
  /** The slots' values when the first instruction ran. */
  inputs: readonly Bits[] = [];
  steps = 0;
  private branch: { condition: Bits; target: Bits } | undefined;
  private readonly externalPages: AddressRange[];
  private readonly disguises: DisguiseWatch;

  constructor(
    readonly program: Program,
    readonly world: World,
    public path: Path,
  ) {
    super();
    this.mode = program.mode;
    this.memory = new SymbolicMemory(program, world);
    this.running = world.terms.constant(1, 1);
    this.returned = this.running.not();
    this.externalPages = externalPages(program);
    this.disguises = new DisguiseWatch(world.terms, world.pointers.provenance);
  }

  /** Exactly the inputs that are on the current path. */
  get reached(): Term {
    return this.path.guard.term.and(this.running);
  }

  get view(): View {
    return { cells: this.path.cells, guard: this.path.guard, time: this.memory.log.length };
  }

  /** Executes one instruction, and says where control goes. */
  step(instruction: Instruction, semantics: Semantics): 'ended' | 'halted' | SymbolicMachine['branch'] {
    this.instruction = instruction;
    this.steps++;
    this.disguises.beginInstruction();
    this.branch = undefined;
    try {
      semantics(this, instruction.operands);
      return this.branch;
    } catch (caught) {
      if (caught !== ENDED && caught !== HALTED) throw caught;
      return caught === ENDED ? 'ended' : 'halted';
    }
  }

  /** The inputs on the current path that meet `condition` end here. */
  exitIf(condition: Bits, exit: Exit): void {
    if (condition.known === 0n) return;
    const leaving = this.path.guard.term.and(condition);
    const when = leaving.and(this.running);
    if (when.known !== 0n) this.exits.push({ ...exit, when });
    this.running = this.running.and(leaving.not());
  }

  get(slot: Slot): Bits {
    if (this.path.values[slot.index] === this.inputs[slot.index]) this.inputsRead.add(slot);
    return this.path.values[slot.index];
  }

  override read(operand: Operand): Bits {
    const value = super.read(operand);
    // A register that only forms an address says nothing of the value that is loaded from there.
    if (this.instruction.operands.includes(operand) || this.instruction.mnemonic === 'lea')
      this.disguises.onRead(value);
    return value;
  }

  override write(operand: Operand, result: Result): void {
    super.write(operand, result);
    if (!(result instanceof MaybeDefined)) this.disguises.onWrite(result);
  }

  leftUndefined(slot: Slot): Bits {
    return this.path.masks[slot.index];
  }

  set({ index, width }: Slot, value: Bits, leftUndefined: Bits = NOTHING_UNDEFINED[index]): void {
    if (value.width !== width) throw new Error(`setting a slot of ${width} bits to ${value.width}`);
    this.path.values[index] = plain(value);
    this.path.masks[index] = plain(leftUndefined);
  }

  load(address: Bits, size: number, when: Bits = TRUE): Bits {
    let value: Bits | undefined;
    for (const [each, chosen] of this.alternativesOf(address)) {
      const loaded = this.loadAt(each, size, chosen.and(when));
      value = value ? this.world.select(chosen, loaded, value) : loaded;
    }
    return plain(value as Bits);
  }

  store(address: Bits, value: Bits, when: Bits = TRUE): void {
    for (const [each, chosen] of this.alternativesOf(address)) this.storeAt(each, value, chosen.and(when));
  }

  faultIf(condition: Bits, fault: Fault): void {
    this.endIf(condition, { kind: 'fault', fault });
  }

  stopIf(condition: Bits, { kind }: Stop): void {
    const halts = kind === 'halt' && !this.program.externals.has(this.instruction.address);
    if (halts && condition.known === 1n) throw HALTED;
    this.endIf(condition, { kind: 'unrunnable' });
  }

  jumpIf(condition: Bits, target: Bits): void {
    if (condition.known !== 0n) this.branch = { condition, target };
  }

  arbitrary(width: number): Bits {
    return this.world.unknowns.arbitrary(width);
  }

  approximate(approximation: Approximation, inputs: readonly Bits[]): Bits {
    const { terms, unknowns } = this.world;
    return unknowns.approximate(
      approximation,
      inputs.map((input) => terms.of(input)),
    );
  }

  private alternativesOf(address: Bits): Iterable<[Bits, Bits]> {
    const { alternatives, terms } = this.world;
    return address.known === undefined ? alternatives.of(terms.of(address)) : [[address, TRUE]];
  }

  private loadAt(address: Bits, size: number, when: Bits): Bits {
    if (when.known === 0n) return constant(8 * size, 0);
    if (this.isOrdinaryCell(address.known, size)) return this.memory.loadFixed(this.view, address.known, size);
    return this.memory.load(this.view, this.reach(address, size, when));
  }

  private storeAt(address: Bits, value: Bits, when: Bits): void {
    if (when.known === 0n) return;
    const { memory, path, world } = this;
    const size = value.width / 8;
    if (this.isOrdinaryCell(address.known, size)) {
      const stored = when.known ? value : when.ite(value, this.loadAt(address, size, when));
      memory.storeCell(path.cells, address.known, plain(stored));
    } else {
      const place = this.reach(address, size, when);
      memory.store({ place, value: world.terms.of(value), guard: path.guard, when: world.terms.of(when) });
    }
  }

  private endIf(condition: Bits, exit: Exit): void {
    this.exitIf(condition, exit);
    if (condition.known === 1n) throw ENDED;
  }

  private isOrdinaryCell(address: bigint | undefined, size: number): address is bigint {
    if (!this.memory.isCell(address, size)) return false;
    return !this.externalPages.some(({ start, end }) => address < end && start < address + BigInt(size));
  }

  private reach(address: Bits, size: number, when: Bits): Located {
    const access = accessAt(this.memory.pointer(address), size);
    const place = this.world.pointers.locate(access, this.reached.and(when), this.path.guard.recent);
    if (this.disguises.seen && place.zone !== 'reserved' && place.address.known === undefined) {
      const reason =
        'the code scrambles one of its own addresses, which can then no longer be told from an input pointer';
      this.exitIf(this.world.pointers.provenance.owned(place.address).not().and(when), { kind: 'lost', reason });
    }
    if (place.range) {
      const missing = touches(place.address, size, within(this.externalPages, place.range));
      this.exitIf(missing.and(when), { kind: 'unrunnable' });
    }
    return place;
  }
}

/** A constant term as a number, so that code on known values makes no terms. */
function plain(value: Bits): Bits {
  const { known } = value;
  return known === undefined || value instanceof Concrete ? value : new Concrete(value.width, known);
}
