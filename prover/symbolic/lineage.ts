// What a side's values were computed from. It is kept beside them, since folding constants loses it.
import type { Bits } from '../../core/bits/bits.js';
import { type AddressRange, contains, type Program } from '../../core/program.js';
import type { Instruction, Operand } from '../../emulator/instruction.js';
import { LOWEST_ADDRESS, linkageOf } from '../layout/blocks.js';
import { hasNeighbours, type Referent, referentAt } from '../layout/referents.js';
import { postOrder, type Term } from '../terms/index.js';
import { accessAt, summands } from './access.js';
import { anyContains, widened, within, without } from './address-space.js';
import { NARROW } from './anchors.js';
import type { Path } from './machine.js';
import type { World } from './world.js';

const ARITHMETIC = /^(x?add|adc|sub|sbb|inc|dec|lea|or|xor)$/;
const POINTER_BITS = { 32: 32, 64: 47 } as const;

/**
 * What the caller may have put in a variable: a `pointer`, by its declared type; a pointer to `numbers`, which are no
 * pointers themselves; or `anything`. Every other variable holds a number.
 */
export type Holding = 'pointer' | 'numbers' | 'anything';

export class Lineage {
  /** The data of a program at a fixed address, which a plain number can therefore reach. */
  private readonly fixedData: AddressRange[];
  /** Whether the end of one datum is the start of another, and two sides' pointers will be compared. */
  private readonly hasBoundaries: boolean;
  private readonly program: Program;
  /** What has been added to a number in `fixedData`, and so is an index. */
  private readonly indexes = new Set<Term>();
  /** By result: the values that arithmetic made it from. */
  private readonly sources = new Map<Term, Set<Term>>();
  private ends: { known: number; referents: Map<Referent, boolean> } | undefined;
  private steps = 0;

  constructor(
    private readonly world: World,
    private readonly side: number,
  ) {
    const { programs, areas } = world.layout;
    this.program = programs[side];
    const isFixed = linkageOf(this.program).placement !== 'anywhere';
    const data = areas[side].filter(({ kind, block }) => isFixed && kind !== 'missing' && block.kind === 'fixed');
    // Code may have a table in it, except in a listing of instructions.
    const code = this.program.omitsData ? this.program.code : [];
    this.fixedData = within(without(data, code), { start: LOWEST_ADDRESS, end: 1n << 64n });
    this.hasBoundaries = programs.length === 2 && hasNeighbours(this.program);
  }

  /** Told of each instruction before it runs. Gives what to tell of the values that it has loaded and stored. */
  watch(instruction: Instruction, path: Path): ((loaded?: Bits, stored?: Bits) => void) | undefined {
    if (this.fixedData.length === 0 && !this.hasBoundaries) return undefined;
    const { mnemonic, operands } = instruction;
    const inRegister = (operand?: Operand): Term[] =>
      operand?.kind === 'gpr' ? [this.word(path.values[operand.slot.index])] : [];
    const addends = (operand: Operand): Term[] =>
      operand.kind === 'memory'
        ? [...inRegister(operand.base), ...inRegister(operand.index), this.number(operand.displacement)]
        : operand.kind === 'immediate'
          ? [this.number(operand.value)]
          : inRegister(operand);
    for (const operand of operands) if (operand.kind === 'memory') this.noteSum(addends(operand));
    if (!ARITHMETIC.test(mnemonic)) return undefined;
    const read = operands.filter((each, i) => (mnemonic === 'lea' ? i > 0 : each.kind !== 'memory')).flatMap(addends);
    return (loaded, stored): void => {
      const sources = loaded ? [...read, this.word(loaded)] : read;
      this.noteSum(sources);
      const [result] = stored ? [this.word(stored)] : inRegister(operands[0]);
      if (!result || !this.hasBoundaries) return;
      this.sources.set(result, new Set([...(this.sources.get(result) ?? []), ...sources]));
      this.steps++;
    };
  }

  /**
   * Whether an address with no base in it may be meant for a program at a fixed address. It is an input pointer only if
   * it adds a declared pointer, or what may be one to an offset that is no address.
   */
  mayBeOwn(address: Term): boolean {
    const { offset } = accessAt(address, 1);
    const isLinked = linkageOf(this.program).placement === 'linked';
    if ((!isLinked && this.fixedData.length === 0) || this.addsDeclaredPointer(address)) return false;
    const isLarge = BigInt.asIntN(17, offset) !== BigInt.asIntN(address.width, offset);
    if (isLinked ? isLarge || this.isInData(offset) : isLarge && this.isNear(offset)) return true;
    return this.fixedData.length > 0 && !this.addsPointer(address);
  }

  private addsPointer(value: Term): boolean {
    const least = POINTER_BITS[this.program.mode];
    return summands(value).some((part) => {
      if (part.op === 'ite') return part.args.slice(1).every((arm) => arm.known === 0n || this.addsPointer(arm));
      if (part.facts.max - part.facts.min < NARROW << 8n) return false;
      const inside = postOrder(
        [part],
        ({ op, width, args }) => width <= 16 || (op === 'sext' && args[0].width < least),
      );
      const variables = inside.filter(({ op, width }) => op === 'variable' && width >= least);
      return variables.some((variable) => {
        const holding = this.holdingOf(variable);
        return holding === 'anything' ? !this.indexes.has(part) : holding !== undefined;
      });
    });
  }

  /** When a pointer with this nominal value, if it is just past the datum, may have been computed from one into it. */
  cameFrom(referent: Referent, nominal: Term): Term {
    if (this.ends?.known !== this.steps) this.ends = { known: this.steps, referents: this.walkedOff() };
    const isPlainly = this.ends.referents.get(referent);
    return [...(isPlainly === undefined ? [] : this.world.alternatives.of(nominal))]
      .filter(([{ known }]) => known === undefined || isPlainly)
      .reduce((any, [, when]) => any.or(when), nominal.lift(1, 0n));
  }

  private addsDeclaredPointer(address: Term): boolean {
    const isDeclared = (part: Term): boolean => /^(pointer|numbers)$/.test(this.world.holdings.get(part) ?? '');
    const { parts } = address.terms.sums.of(address);
    const count = [...parts].reduce((sum, [part, factor]) => (isDeclared(part) ? sum + factor : sum), 0n);
    return BigInt.asIntN(address.width, count) === 1n;
  }

  private isInData(number: bigint): boolean {
    return anyContains(this.world.layout.areas[this.side], number) && !anyContains(this.program.code, number);
  }

  private isNear(number: bigint): boolean {
    return this.fixedData.some((range) => contains(widened(range, NARROW), number));
  }

  /** The data that arithmetic may have gone to the end of, each with whether it plainly has. */
  private walkedOff(): Map<Referent, boolean> {
    const { anchors, alternatives } = this.world;
    const nominalsOf = (value: Term): Term[] => [...alternatives.of(anchors.split(value)?.nominal ?? value).keys()];
    const referents = new Map<Referent, boolean>();
    for (const [result, sources] of this.sources) {
      for (const source of [result, ...sources].flatMap(nominalsOf)) {
        const referent = referentAt(this.program, accessAt(source, 1).offset);
        for (const { facts, known } of nominalsOf(result)) {
          if (referent && facts.min <= referent.end && referent.end <= facts.max)
            referents.set(referent, referents.get(referent) || known !== undefined);
        }
      }
    }
    return referents;
  }

  private holdingOf(variable: Term): Holding | undefined {
    const { holdings, unknowns } = this.world;
    const meaning = unknowns.meanings.get(variable);
    if (meaning?.kind !== 'memory') return holdings.get(variable);
    return summands(meaning.access.base).some((part) => holdings.get(part) === 'numbers') ? undefined : 'anything';
  }

  private noteSum(addends: readonly Term[]): void {
    if (!addends.some((each) => this.isNear(accessAt(each, 1).offset))) return;
    for (const part of addends.flatMap(summands)) this.indexes.add(part);
  }

  private word(value: Bits): Term {
    return this.world.terms.of(value).resize(this.program.mode);
  }

  private number(value: bigint): Term {
    return this.world.terms.constant(this.program.mode, value);
  }
}
