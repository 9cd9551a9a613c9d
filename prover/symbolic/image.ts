// A side's bytes and operands as they are once its blocks have been placed.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { littleEndian } from '../../core/bytes.js';
import type { AddressRange, Program, Reference } from '../../core/program.js';
import type { Instruction, Operand } from '../../emulator/instruction.js';
import { bytesIn, linkageOf, rangeAt } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import { overlayAt } from './access.js';
import { spanOf } from './address-space.js';
import type { World } from './world.js';

type Field = Reference & AddressRange;

const fieldsByProgram = new WeakMap<Program, Field[]>();

function fieldsOf(program: Program): Field[] {
  const fields =
    fieldsByProgram.get(program) ??
    linkageOf(program)
      .references.map((each) => ({ ...each, ...spanOf(each.address, each.size) }))
      .sort((a, b) => Number(a.start - b.start));
  fieldsByProgram.set(program, fields);
  return fields;
}

export class Image {
  private readonly program: Program;
  private readonly fields: Field[];
  private readonly operandShifts = new Map<Operand, Term | undefined>();

  constructor(
    private readonly world: World,
    private readonly side: number,
  ) {
    this.program = world.layout.programs[side];
    this.fields = fieldsOf(this.program);
  }

  /** The real address of a nominal one, as wide as the mode's. */
  placed(address: bigint): Term {
    return this.shiftAt(address).add(address);
  }

  /** What the program starts with at a nominal address. */
  read(address: bigint, size: number): Bits {
    const linked = this.linked(address, size);
    const fields = this.fieldsWithin(address, size);
    if (fields.length === 0) return linked;
    return fields.reduce((bytes, field) => {
      const value = this.shiftOf(field)
        .resize(8 * field.size)
        .add(this.linked(field.start, field.size));
      return overlayAt(Number(address - field.start), bytes, value);
    }, this.world.terms.of(linked));
  }

  /** What to add to a displacement or an immediate as it was decoded. */
  shiftIn(instruction: Instruction, operand: Operand): Term | undefined {
    if (!this.operandShifts.has(operand)) {
      const fields = this.fieldsWithin(instruction.address, instruction.length);
      const own = fields.filter((field) => this.isImmediate(instruction, field) === (operand.kind === 'immediate'));
      const shifts = own.map((field) => this.shiftOf(field));
      if (operand.kind === 'memory' && operand.ripRelative) shifts.push(this.shiftAt(instruction.address));
      this.operandShifts.set(operand, shifts.length > 0 ? shifts.reduce((sum, each) => sum.add(each)) : undefined);
    }
    return this.operandShifts.get(operand);
  }

  /** An immediate is encoded last. The count of `shl [x], 1` is not encoded at all, so the value has to match too. */
  private isImmediate({ next, operands }: Instruction, { start, end, size }: Field): boolean {
    const holds = (operand: Operand): boolean =>
      operand.kind === 'immediate' &&
      operand.width >= 8 * size &&
      BigInt.asUintN(8 * size, operand.value) === this.linked(start, size).known;
    return end === next && operands.some(holds);
  }

  private linked(address: bigint, size: number): Bits {
    return constant(8 * size, littleEndian(bytesIn(this.program, spanOf(address, size))));
  }

  private fieldsWithin(address: bigint, size: number): Field[] {
    const found = new Set<Field>();
    for (let at = address; this.fields.length > 0 && at < address + BigInt(size); at++) {
      const field = rangeAt(this.fields, at);
      if (field && at < field.end) found.add(field);
    }
    return [...found];
  }

  private shiftOf({ target, from }: Reference): Term {
    return from === undefined ? this.shiftAt(target) : this.shiftAt(target).sub(this.shiftAt(from));
  }

  private shiftAt(address: bigint): Term {
    const { layout, anchors, terms } = this.world;
    const block = layout.blockAt(this.side, address);
    return block ? anchors.shift(block, this.program.mode) : terms.constant(this.program.mode, 0);
  }
}
