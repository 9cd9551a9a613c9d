import type { Bits } from '../../../core/bits/bits.js';
import { constant, TRUE } from '../../../core/bits/concrete.js';
import type { Slot } from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import type { Instruction, MemoryOperand, Operand } from '../../../emulator/instruction.js';
import { type Approximation, Machine, type Stop } from '../../../emulator/machine.js';
import { NOTHING_UNDEFINED } from '../../../emulator/machine-state.js';
import { semanticsOf } from '../../../emulator/semantics/index.js';
import { type Access, accessAt } from '../../symbolic/access.js';
import { isBranch } from '../../symbolic/flow.js';
import type { Image } from '../../symbolic/image.js';
import type { Term } from '../../terms/index.js';
import { type Observation, observed, valuesShown } from '../observe.js';
import { Marked, marksOf } from './marked.js';
import { type Reach, type Regions, SECRET } from './regions.js';
import type { State } from './state.js';
import { Alarm, type Facts, type Values } from './values.js';

export interface Branch {
  condition: Bits;
  target: Bits;
}

const ALARMS: Record<Observation['kind'], string> = {
  jump: 'a branch',
  read: 'an address',
  write: 'an address',
  prefetch: 'an address',
  operand: 'an operand of the divider',
  fault: 'a fault',
};

/** Thrown to leave an instruction that no run gets past. */
class Left {
  constructor(readonly stop: Stop | 'fault') {}
}

/** Runs semantics on a pair of runs at once, changing `state` in place. All that they show must be public. */
export class PairMachine extends Machine {
  declare instruction: Instruction;
  declare state: State;
  private branch: Branch | undefined;
  /** The condition of the last access. */
  private active: Bits | undefined;

  constructor(
    readonly mode: Mode,
    private readonly image: Image,
    private readonly values: Values,
    private readonly regions: Regions,
  ) {
    super();
  }

  step(instruction: Instruction): Branch | Stop | 'fault' | undefined {
    this.instruction = instruction;
    this.branch = undefined;
    try {
      observed(instruction, semanticsOf(instruction), (each) => this.requirePublic(each))(this, instruction.operands);
      return this.branch;
    } catch (caught) {
      if (!(caught instanceof Left)) throw caught;
      return caught.stop;
    }
  }

  /** For the state in which a repeated instruction goes round: it has just done an element, so its registers have moved. */
  settleRepeat({ slots }: State): void {
    for (const [i, value] of slots.entries()) {
      const recipe = value instanceof Marked ? value.recipe : undefined;
      if (recipe?.op === 'ite' && recipe.args[0] === this.active) slots[i] = plain(recipe.args[1]);
    }
  }

  get(slot: Slot): Bits {
    return this.state.slots[slot.index];
  }

  leftUndefined(slot: Slot): Bits {
    return NOTHING_UNDEFINED[slot.index];
  }

  set(slot: Slot, value: Bits): void {
    this.state.slots[slot.index] = plain(value);
  }

  override read(operand: Operand): Bits {
    const value = super.read(operand);
    if (operand.kind !== 'immediate' || isBranch(this.instruction)) return value;
    return this.shifted(value, operand);
  }

  override offsetOf(operand: MemoryOperand): Bits {
    return this.shifted(super.offsetOf(operand), operand);
  }

  override nextAddress(width: number): Bits {
    return this.values.of(this.image.placed(this.instruction.address).add(this.instruction.length).low(width));
  }

  load(address: Bits, size: number, when: Bits = TRUE): Bits {
    if (when.known === 0n) return constant(8 * size, 0);
    const [access, reach, facts] = this.locate(address, size, when);
    // What a lane that is off would have read must not be taken for what is there.
    const memory = when.known === 1n ? this.state.memory : this.state.memory.copy();
    return plain(memory.load(access, reach, facts));
  }

  store(address: Bits, value: Bits, when: Bits = TRUE): void {
    if (when.known === 0n) return;
    const [access, reach, facts] = this.locate(address, value.width / 8, when);
    const { memory } = this.state;
    if (when.known === 1n) memory.store(access, reach, plain(value), facts);
    else if (reach.isFixed)
      memory.store(access, reach, when.ite(value, memory.load(access, reach, facts)), this.state.facts);
    else memory.storeSomewhere(reach.spans, this.values.marksUnder(value, facts), this.state.facts);
  }

  override checkStore(): void {}

  /** See `StartState.pin`. */
  pin(address: Bits, bytes: Uint8Array): void {
    for (const [i, byte] of bytes.entries()) this.store(address.add(i), constant(8, byte));
  }

  /** Both runs fault or neither does, and those that go on need not be told from those that do not. */
  faultIf(condition: Bits): void {
    if (condition.known === 1n) throw new Left('fault');
  }

  stopIf(condition: Bits, stop: Stop): void {
    if (condition.known === 1n) throw new Left(stop);
    if (!this.values.isImpossible(this.state.facts.all.and(this.values.termOf(condition))))
      throw new Alarm('an instruction may have no semantics');
  }

  jumpIf(condition: Bits, target: Bits): void {
    if (condition.known !== 0n) this.branch = { condition, target };
  }

  /** A CPU computes it from something, which may be a secret. */
  arbitrary(width: number): Bits {
    return this.values.anything(SECRET, width);
  }

  approximate({ width }: Approximation, inputs: readonly Bits[]): Bits {
    const { values, state } = this;
    const isPublic = inputs.every((input) => values.isPublic(input, state.facts));
    const origins = inputs.reduce((all, input) => all | marksOf(input).origins, 0n);
    return values.anything(isPublic ? { secret: 0n, origins } : SECRET, width);
  }

  pointer(address: Bits): Term {
    return this.values.termOf(address).low(this.mode);
  }

  private locate(address: Bits, size: number, when: Bits): [Access, Reach, Facts] {
    const { state, values, regions } = this;
    const [pointer, condition] = [this.pointer(address), values.termOf(when)];
    const facts = state.facts.and(condition);
    this.active = when;
    const isExposed = state.isExposed || regions.exposes(condition);
    return [accessAt(pointer, size), regions.reach(pointer, size, facts, isExposed), facts];
  }

  private shifted(value: Bits, operand: Operand): Bits {
    const shift = this.image.shiftIn(this.instruction, operand);
    return shift ? this.values.of(shift.resize(value.width)).add(value) : value;
  }

  private requirePublic(observation: Observation): void {
    if (!valuesShown(observation).every((value) => this.values.isPublic(value, this.state.facts)))
      throw new Alarm(`${ALARMS[observation.kind]} may depend on a secret`);
  }
}

function plain(value: Bits): Bits {
  return value.known === undefined ? value : constant(value.width, value.known);
}
