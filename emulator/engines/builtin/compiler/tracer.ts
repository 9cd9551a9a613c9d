// Runs the semantics of a block of instructions on traced values. Compiled code handles only what is ordinary: whatever
// else may happen, such as a fault or a use of an undefined value, becomes a condition for giving up the whole block.
import type { Bits } from '../../../../core/bits/bits.js';
import { FALSE, TRUE } from '../../../../core/bits/concrete.js';
import { FLAGS, type FlagName, MXCSR, type Slot } from '../../../../core/slots.js';
import type { Mode } from '../../../../core/source.js';
import { type Shortcut, withShortcut } from '../../../float/shortcut.js';
import type { Instruction } from '../../../instruction.js';
import { type FlagUpdates, Machine, MaybeDefined, type Result } from '../../../machine.js';
import { NOTHING_UNDEFINED } from '../../../machine-state.js';
import type { Site } from '../code-cache.js';
import { onHost } from './hardware-floats.js';
import { isFlag, NOTE_BITS, type Notes, piecesOf } from './layout.js';
import { Registers } from './registers.js';
import { CHUNK, Graph, type Traced } from './traced.js';

export type Effect =
  | { kind: 'give-up'; condition: Traced }
  /** Of a read, the pieces are new inputs. A write has none if it is only checked. */
  | { kind: 'read' | 'write'; address: Traced; size: number; when: Traced; pieces: Traced[] };

/** The instruction would always give up, or is better interpreted. */
export class NotCompiled {}

const MXCSR_FLAG_BITS = 6;
const LARGEST_INSTRUCTION = 12_000;

export class Tracer extends Machine {
  declare instruction: Instruction;
  readonly graph = new Graph();
  readonly effects: Effect[] = [];
  readonly registers = new Registers(this.graph);
  /** The flags when the block begins, and those that it sets. Each has its note above its value. */
  readonly inputs = new Map<Slot, Traced>();
  readonly outputs = new Map<Slot, Traced>();
  /** The flags whose value from before the block may be used. */
  readonly used = new Set<Slot>();
  jumped: { condition: Traced; target: Traced } | undefined;
  /** Whether it counts on the floating-point control bits, and on ordinary floats. */
  speculates = false;
  private readonly doubts = new Map<Traced, Bits>();
  /** The conditions for giving up that are not yet among the effects. */
  private pending: Bits = FALSE;

  /** With `mxcsr`, the block is made for its control bits, and uses the host's floats. */
  constructor(
    readonly mode: Mode,
    private readonly notes: Notes,
    private readonly mxcsr: bigint | undefined,
  ) {
    super();
  }

  add({ instruction, semantics, watcher }: Site): void {
    this.instruction = instruction;
    const before = this.graph.size;
    if (watcher) this.giveUpIf(watcher.isIdle?.(this).not() ?? TRUE);
    const shortcut: Shortcut = (operation, env, operands) => {
      const result = onHost(this.graph, operation, env, operands);
      if (result) this.giveUpIf(result.holds.not());
      return result;
    };
    withShortcut(this.mxcsr === undefined ? undefined : shortcut, () => semantics(this, instruction.operands));
    this.registers.settle({
      keep: (slot, value, mask) => {
        this.giveUpIf(mask.ne(0));
        return this.seal(slot, this.defined(value));
      },
      noteOfLoss: () => this.notes.undefinedBy(instruction),
    });
    this.flush();
    if (this.graph.size - before > LARGEST_INSTRUCTION) throw new NotCompiled();
  }

  get(slot: Slot): Traced {
    if (isFlag(slot)) {
      const cell = this.stored(slot);
      this.giveUpIf(cell.high(NOTE_BITS).ne(0));
      // Its value may come from before the block even if it has been set, but only under a condition.
      if (cell.extract(1, NOTE_BITS).known === undefined) this.used.add(slot);
      return cell.extract(0, 1);
    }
    const value = this.registers.get(slot, 'value');
    if (slot !== MXCSR || this.mxcsr === undefined || !this.registers.isUntouched(slot)) return value;
    const control = value.lift(slot.width - MXCSR_FLAG_BITS, this.mxcsr >> BigInt(MXCSR_FLAG_BITS));
    this.speculates = true;
    this.giveUpIf(value.high(control.width).ne(control));
    return control.concat(value.low(MXCSR_FLAG_BITS));
  }

  leftUndefined(slot: Slot): Bits {
    return isFlag(slot) ? this.get(slot).like(0) : this.registers.get(slot, 'mask');
  }

  set(slot: Slot, value: Bits, leftUndefined: Bits = NOTHING_UNDEFINED[slot.index]): void {
    if (isFlag(slot)) {
      this.giveUpIf(leftUndefined);
      this.outputs.set(slot, this.defined(value.zext(1 + NOTE_BITS)));
    } else this.registers.set(slot, value, leftUndefined);
  }

  /** Flags are left undefined all the time, so a note beside each says whether it is, and by which instruction. */
  override setFlags(updates: FlagUpdates): void {
    for (const [name, result] of Object.entries(updates) as [FlagName, Result][]) {
      const { defined, value } = result instanceof MaybeDefined ? result : { defined: TRUE, value: result };
      const note = defined.known === 1n ? 0 : this.notes.undefinedBy(this.instruction);
      const cell = defined.select(value.zext(1 + NOTE_BITS), 2 * note);
      this.outputs.set(FLAGS[name], this.defined(cell));
    }
  }

  /** A flag that stays as it was need not be defined. */
  override onlyIf(condition: Bits, slots: readonly Slot[], update: () => void): void {
    const flags = condition.known === undefined ? slots.filter(isFlag) : [];
    const before = flags.map((slot) => this.stored(slot));
    super.onlyIf(
      condition,
      slots.filter((slot) => !isFlag(slot)),
      update,
    );
    for (const [i, slot] of flags.entries()) {
      this.outputs.set(slot, this.defined(condition).ite(this.stored(slot), before[i]));
    }
  }

  load(address: Bits, size: number, when: Bits = TRUE): Bits {
    if (when.known === 0n) return this.graph.constant(8 * size, 0n);
    const pieces = piecesOf(8 * size).map(({ width }) => this.graph.leaf('input', width));
    this.access('read', address, size, when, pieces);
    return when.select(this.graph.join(pieces), 0);
  }

  store(address: Bits, value: Bits, when: Bits = TRUE): void {
    if (when.known === 0n) return;
    const whole = this.defined(value);
    this.access(
      'write',
      address,
      value.width / 8,
      when,
      piecesOf(value.width).map(({ low, width }) => whole.extract(low, width)),
    );
  }

  override checkStore(address: Bits, size: number, when: Bits = TRUE): void {
    if (when.known !== 0n) this.access('write', address, size, when, []);
  }

  faultIf(condition: Bits): void {
    this.giveUpIf(this.defined(condition));
  }

  stopIf(condition: Bits): void {
    this.faultIf(condition);
  }

  jumpIf(condition: Bits, target: Bits): void {
    this.jumped = { condition: this.defined(condition), target: this.defined(target) };
    this.giveUpIf(target.low(48).sext(64).ne(target));
  }

  arbitrary(width: number): Bits {
    return this.graph.leaf('arbitrary', width);
  }

  approximate(): never {
    throw new NotCompiled();
  }

  giveUpIf(condition: Bits): void {
    if (condition.known === 1n) throw new NotCompiled();
    this.pending = this.pending.or(condition);
  }

  flush(): void {
    if (this.pending.known !== 0n) this.effects.push({ kind: 'give-up', condition: this.graph.adopt(this.pending) });
    this.pending = FALSE;
  }

  private access(kind: 'read' | 'write', address: Bits, size: number, when: Bits, pieces: Traced[]): void {
    const effect = { kind, address: this.defined(address), size, when: this.defined(when), pieces };
    this.flush();
    this.effects.push(effect);
  }

  private stored(flag: Slot): Traced {
    const cell = this.outputs.get(flag) ?? this.inputs.get(flag) ?? this.graph.leaf('input', 1 + NOTE_BITS);
    if (!this.outputs.has(flag)) this.inputs.set(flag, cell);
    return cell;
  }

  /** Keeps the lanes of one instruction from being mixed up with those of the next, so that each has a regular shape. */
  private seal(slot: Slot, value: Traced): Traced {
    const { graph } = this;
    const sealed = (part: Traced): Traced => (part.isChunk ? part : graph.make('sealed', part.width, [part]));
    if (slot === MXCSR) return graph.adopt(value.insert(0, sealed(value.extract(0, MXCSR_FLAG_BITS))));
    return value.width === CHUNK ? sealed(value) : value;
  }

  /** Gives up unless all of the value is defined. */
  private defined(bits: Bits): Traced {
    const value = this.graph.adopt(bits);
    this.giveUpIf(this.doubtOf(value));
    return value;
  }

  /** Where an arbitrary value may have gone into this one. */
  private doubtOf(value: Traced): Bits {
    if (!value.isDoubtful) return FALSE;
    let doubt = this.doubts.get(value);
    if (!doubt) {
      const each = value.args.map((arg) => this.doubtOf(arg));
      if (value.op === 'ite') doubt = each[0].or(value.args[0].ite(each[1], each[2]));
      else doubt = value.op === 'arbitrary' ? TRUE : each.reduce((any, one) => any.or(one));
      this.doubts.set(value, doubt);
    }
    return doubt;
  }
}
