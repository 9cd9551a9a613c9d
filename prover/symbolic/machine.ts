import type { Bits } from '../../core/bits/bits.js';
import { Concrete, constant, TRUE } from '../../core/bits/concrete.js';
import type { Program } from '../../core/program.js';
import type { Slot } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { Instruction, MemoryOperand, Operand } from '../../emulator/instruction.js';
import { type Approximation, type Fault, Machine, type Semantics, type Stop } from '../../emulator/machine.js';
import { NOTHING_UNDEFINED } from '../../emulator/machine-state.js';
import type { Frame } from '../contract/buffer.js';
import type { Term } from '../terms/index.js';
import { Accesses } from './accesses.js';
import type { Cells } from './cells.js';
import { isBranch } from './flow.js';
import type { Guard } from './guard.js';
import { SymbolicMemory, type View } from './memory.js';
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
  /** A call that never returns. */
  | { kind: 'exit' }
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

/** Runs semantics on terms, changing `path` in place. Control follows nominal addresses; values hold real ones. */
export class SymbolicMachine extends Machine {
  declare instruction: Instruction;
  readonly program: Program;
  readonly mode: Mode;
  readonly memory: SymbolicMemory;
  readonly accesses: Accesses;
  /** No input meets more than one `when`. */
  readonly exits: (Exit & { when: Term })[] = [];
  /** The inputs that have taken none of the exits. */
  running: Term;
  /** Of the inputs that finish, those that do so at the return address. */
  returned: Term;
  /** The slots whose starting values the code has looked at. */
  readonly inputsRead = new Set<Slot>();
  /** The slots that the code writes on some path, even if with the value that they had. */
  readonly written = new Set<Slot>();
  /** The slots' values when the first instruction ran. */
  inputs: readonly Bits[] = [];
  /** By address: the inputs that came to the instruction, and that did and did not jump there. */
  readonly visits = new Map<bigint, { reached: Term[]; taken: Term[]; passed: Term[] }>();
  steps = 0;
  /** Asked at each stop, which may be a call to an outside function. Gives nothing if it is not. */
  callOut: (stop: Stop['kind']) => 'returned' | 'finished' | undefined = () => undefined;
  private branch: { condition: Bits; target: Bits } | undefined;

  constructor(
    readonly side: number,
    readonly world: World,
    public path: Path,
    readonly frame?: Frame,
  ) {
    super();
    this.program = world.layout.programs[side];
    this.mode = this.program.mode;
    this.memory = new SymbolicMemory(side, world);
    this.accesses = new Accesses(this);
    this.running = world.terms.constant(1, 1);
    this.returned = this.running.not();
  }

  /** Another machine, with the memory that this one has been prepared with, on another path. It can call nothing outside. */
  restarted(path: Path): SymbolicMachine {
    const machine = new SymbolicMachine(this.side, this.world, path, this.frame);
    machine.memory.inherit(this.memory);
    return machine;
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
    this.branch = undefined;
    const visits = this.visits.get(instruction.address) ?? { reached: [], taken: [], passed: [] };
    const { term } = this.path.guard;
    this.visits.set(instruction.address, visits);
    if (visits.reached.at(-1) !== term) visits.reached.push(term);
    this.world.terms.site = { side: this.side, address: instruction.address };
    try {
      semantics(this, instruction.operands);
      return this.branch;
    } catch (caught) {
      if (caught !== ENDED && caught !== HALTED) throw caught;
      return caught === ENDED ? 'ended' : 'halted';
    } finally {
      this.world.terms.site = undefined;
    }
  }

  /** The inputs on the current path that meet `condition` end here. */
  exitIf(condition: Bits, exit: Exit): void {
    if (condition.known !== 0n) this.exitAnywhereIf(this.path.guard.term.and(condition), exit);
  }

  exitAnywhereIf(leaving: Term, exit: Exit): void {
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
    if (operand.kind !== 'immediate' || isBranch(this.instruction)) return value;
    const shift = this.memory.image.shiftIn(this.instruction, operand);
    return shift ? shift.resize(value.width).add(value) : value;
  }

  override offsetOf(operand: MemoryOperand): Bits {
    const offset = super.offsetOf(operand);
    const shift = this.memory.image.shiftIn(this.instruction, operand);
    return shift ? shift.resize(offset.width).add(offset) : offset;
  }

  override nextAddress(width: number): Bits {
    return this.memory.image.placed(this.instruction.address).add(this.instruction.length).low(width);
  }

  leftUndefined(slot: Slot): Bits {
    return this.path.masks[slot.index];
  }

  set(slot: Slot, value: Bits, leftUndefined: Bits = NOTHING_UNDEFINED[slot.index]): void {
    const { index, width } = slot;
    if (this.steps > 0) this.written.add(slot);
    if (value.width !== width) throw new Error(`setting a slot of ${width} bits to ${value.width}`);
    const mayBeAddress = width === this.mode && value.known === undefined;
    this.path.values[index] = plain(mayBeAddress ? this.world.anchors.canonical(value as Term) : value);
    this.path.masks[index] = plain(leftUndefined);
  }

  load(address: Bits, size: number, when: Bits = TRUE): Bits {
    return plain(this.accesses.load(address, size, when));
  }

  store(address: Bits, value: Bits, when: Bits = TRUE): void {
    this.accesses.store(address, plain(value), when);
  }

  /** The store that follows checks for itself. */
  override checkStore(): void {}

  /** See `StartState.pin`. */
  pin(address: Bits, bytes: Uint8Array): void {
    this.memory.pin(this.memory.pointer(address), bytes);
  }

  /** See `State.placed`. */
  placed(address: bigint): Bits {
    return this.memory.image.placed(address).zext(64);
  }

  faultIf(condition: Bits, fault: Fault): void {
    this.endIf(condition, { kind: 'fault', fault });
  }

  stopIf(condition: Bits, { kind }: Stop): void {
    const call = condition.known === 1n ? this.callOut(kind) : undefined;
    if (call === 'finished') throw HALTED;
    if (call) return;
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

  /** Like `exitIf`, but leaves the instruction when no input goes on. */
  endIf(condition: Bits, exit: Exit): void {
    this.exitIf(condition, exit);
    if (condition.known === 1n && this.steps > 0) throw ENDED;
  }
}

/** A constant term as a number, so that code on known values makes no terms. */
function plain(value: Bits): Bits {
  const { known } = value;
  return known === undefined || value instanceof Concrete ? value : constant(value.width, known);
}
