// Finds the forms that an instruction's operands fit, or says why there is none.
import { hex } from '../../../core/bytes.js';
import type { Mode } from '../../../core/source.js';
import { takesNewTarget } from '../../newer-sets.js';
import { fits, isInverted } from '../expression.js';
import { needing, Problem } from '../problem.js';
import { needs64BitMode, type Register, register, resized } from '../registers.js';
import type { Immediate, Instruction, Memory, Operand } from '../statements.js';
import { STRING_STEMS } from './aliases.js';
import { describeOperand, describeSlot, SIZE_NAMES } from './describe.js';
import { type Form, formsOf, type Slot } from './forms.js';

/** A form, with the operand for each of its slots. */
export interface Match {
  form: Form;
  operands: Operand[];
}

/** The value of each immediate, displacement or branch target. */
export type Values = (operand: Immediate | Memory) => bigint;

function pointerRegister(pointer: string, size: number): Register {
  return resized(register(pointer), size);
}

function stringMemoryFits(slot: Slot, memory: Memory): boolean {
  const { base, index, value, segment = 'es' } = memory;
  if (!base || base.size < 2 || base !== pointerRegister(slot.pointer as string, base.size) || value !== 0n)
    return false;
  return (!index || (slot.pointer === 'bx' && index.name === 'al')) && (slot.name !== 'es_rDI' || segment === 'es');
}

function memoryFits(form: Form, slot: Slot, memory: Memory, mnemonic: string): boolean {
  if (slot.pointer ? !stringMemoryFits(slot, memory) : !slot.memory) return false;
  if (slot.name === 'mem_offs' && (memory.base || memory.index || memory.relative)) return false;
  const vectorIndex = memory.index?.family.endsWith('mm') ? memory.index.family : undefined;
  if (vectorIndex !== slot.vectorIndex) return false;
  if (memory.broadcast !== undefined) {
    const lanes = form.memorySize / form.broadcastSize;
    return (
      form.broadcastSize > 0 &&
      (memory.broadcast || lanes) === lanes &&
      (memory.size ?? form.broadcastSize) === form.broadcastSize
    );
  }
  const isFar = memory.far ?? (memory.size === 6 || memory.size === 10);
  if ((mnemonic === 'jmp' || mnemonic === 'call') && form.far !== isFar) return false;
  // Nothing is read or written, or tools disagree on what to call the size.
  if (form.memorySize === 0 || !SIZE_NAMES[form.memorySize] || slot.vectorIndex || LOOSE_SIZE.test(mnemonic))
    return true;
  return (memory.size ?? form.memorySize) === form.memorySize;
}

const LOOSE_SIZE =
  /^(prefetch|clflush|clwb|cldemote|invlpg|[ls][gi]dt|l[defgs]s$|bound|v?u?comis|punpckl|bnd|movdir64b|enqcmd)/;

function operandFits(form: Form, slot: Slot, operand: Operand, mnemonic: string): boolean {
  if (operand.kind === 'memory') return memoryFits(form, slot, operand, mnemonic);
  if (operand.kind === 'immediate') return Boolean(slot.immediate || slot.branch);
  if (slot.only) return operand.name === slot.only;
  return operand.family === slot.family && (slot.family !== 'gpr' || operand.size === slot.size);
}

function immediateFits({ name, immediate }: Slot, value: bigint, inverted: boolean): boolean {
  if (!immediate) return true;
  if (name === 'imm8_const_1') return value === 1n;
  const { bits, extendedBits } = immediate;
  return fits(value, extendedBits, inverted) && BigInt.asIntN(extendedBits, value) === BigInt.asIntN(bits, value);
}

/** String instructions and their like may leave out their fixed operands: all of them, or just the registers. */
function withFixedOperands(form: Form, operands: Operand[], addressSize: number): Operand[] {
  const { slots } = form;
  if (operands.length >= slots.length || !slots.some((slot) => slot.pointer)) return operands;
  const keepsMemory = operands.some((operand) => operand.kind === 'memory');
  const keepsRegister = operands.some((operand) => operand.kind === 'register');
  const rest = [...operands];
  const filled = slots.flatMap((slot): Operand | [] => {
    if (slot.only && !keepsRegister) return register(slot.only);
    if (!slot.pointer || keepsMemory) return rest.shift() ?? [];
    return { kind: 'memory', value: 0n, scale: 1, base: pointerRegister(slot.pointer, addressSize) };
  });
  return [...filled, ...rest];
}

/** The size that an AT&T suffix would name. */
function operandSizeOf({ form, operands }: Match, mnemonic: string, mode: Mode): number {
  const sizes = operands.flatMap((operand) => {
    if (operand.kind === 'memory') return form.memorySize;
    return operand.kind === 'register' && operand.family === 'gpr' ? operand.size : [];
  });
  if (mnemonic === 'crc32' || mnemonic.startsWith('out')) return sizes[1] ?? sizes[0];
  if (/^[ls][gi]dt$/.test(mnemonic)) return form.operandSize || mode / 8;
  return form.operandSize || sizes[0] || mode / 8;
}

function decorationsFit(form: Form, { mask, zeroing, rounding, encoding, operands }: Instruction): boolean {
  if ((mask && !form.masks) || (zeroing && !form.zeroes) || (encoding && form.encoding !== encoding)) return false;
  if (!rounding) return true;
  return (rounding === 'sae' ? form.suppresses : form.rounds) && operands.every(({ kind }) => kind !== 'memory');
}

function shapeMatches(instruction: Instruction, mode: Mode): Match[] {
  const { mnemonic, operands: written, size, addressSize, wide } = instruction;
  const names = STRING_STEMS.test(mnemonic) ? [...'bwdq'].map((letter) => mnemonic + letter) : [mnemonic];
  const orders = mnemonic === 'xchg' || mnemonic === 'test' ? [written, written.toReversed()] : [written];
  const matches: Match[] = [];
  for (const form of names.flatMap((name) => formsOf(name, mode))) {
    if (
      !decorationsFit(form, instruction) ||
      (form.addressSize && form.addressSize !== (addressSize ?? form.addressSize))
    )
      continue;
    if (wide && !form.slots.some(({ name }) => name === 'imm64' || name === 'mem_offs')) continue;
    for (const order of orders) {
      const operands = withFixedOperands(form, order, mode / 8);
      if (operands.length !== form.slots.length) continue;
      if (!form.slots.every((slot, index) => operandFits(form, slot, operands[index], mnemonic))) continue;
      if (!size || operandSizeOf({ form, operands }, mnemonic, mode) === size) matches.push({ form, operands });
    }
  }
  return matches;
}

export function hasShape(instruction: Instruction, mode: Mode): boolean {
  return shapeMatches(instruction, mode).length > 0;
}

/** Those that pass the test, if any do. */
function prefer(matches: Match[], test: (form: Form) => boolean): Match[] {
  const preferred = matches.filter(({ form }) => test(form));
  return preferred.length > 0 ? preferred : matches;
}

/** Instructions for which an unsized memory operand has the usual size, instead of being ambiguous. */
const USUAL_SIZE = /^(push|pop|call|jmp|nop|[ls][gi]dt|fn?(save|stenv)|frstor|fldenv)$/;

function withUsualSizes(matches: Match[], { mnemonic, operands }: Instruction, mode: Mode): Match[] {
  let usual = prefer(matches, ({ addressSize }) => addressSize === 0 || addressSize === mode / 8);
  if (USUAL_SIZE.test(mnemonic) || (operands.every(({ kind }) => kind !== 'memory') && !STRING_STEMS.test(mnemonic))) {
    const size = /^(retf|nop|sysret|sysexit)$/.test(mnemonic) || usual[0].form.far ? 4 : mode / 8;
    usual = prefer(usual, ({ operandSize }) => operandSize !== 2);
    usual = prefer(usual, ({ operandSize }) => operandSize === 0 || operandSize === size);
  }
  const sizes = new Set(
    usual.flatMap(({ form, operands }) => (operands.some(({ kind }) => kind === 'memory') ? form.memorySize : [])),
  );
  const given = operands.some(
    (operand) => operand.kind === 'memory' && operand.size && operand.broadcast === undefined,
  );
  if (sizes.size > 1 && !given) {
    const choices = [...sizes].sort((a, b) => a - b).map((size) => SIZE_NAMES[size] ?? `${size} bytes`);
    const hint = `say which of ${choices.join(', ')} is meant, as in "${choices.at(-1)} ptr [...]", or in AT&T syntax by a suffix`;
    throw new Problem('ambiguous-size', `nothing gives the operand size of this ${mnemonic}`, hint);
  }
  return usual;
}

function mismatch(instruction: Instruction, mode: Mode): Problem {
  const { mnemonic, operands, size } = instruction;
  const forms = formsOf(mnemonic, mode);
  const other = mode === 64 ? 32 : 64;
  if (!hasWideRegister(instruction) && shapeMatches(instruction, other).length > 0) {
    return new Problem(
      'wrong-mode',
      `this ${mnemonic} does not exist in ${mode}-bit mode`,
      `for ${other}-bit code, set "mode: ${other}"`,
    );
  }
  if (size && shapeMatches({ ...instruction, size: undefined }, mode).length > 0) {
    return new Problem(
      'bad-operands',
      `the suffix says ${8 * size} bits, which does not fit the operands of this ${mnemonic}`,
    );
  }
  const rest = { ...instruction, operands: operands.slice(1) };
  if (
    mode === 64 &&
    takesNewTarget(mnemonic) &&
    operands[0]?.kind === 'register' &&
    shapeMatches(rest, mode).length > 0
  ) {
    return needing(
      `${mnemonic} with ${operands.length} operands`,
      'APX',
      'without it the target is also the first source',
    );
  }
  const given = operands.length > 0 ? `cannot take ${operands.map(describeOperand).join(', ')}` : 'needs operands';
  const shapes = new Set(
    forms.map((form) => form.slots.map((slot) => describeSlot(slot, form)).join(', ') || 'nothing'),
  );
  const hint = shapes.size > 0 && shapes.size <= 8 ? `it takes ${[...shapes].join('; or ')}` : undefined;
  return new Problem('bad-operands', `${mnemonic} ${given}`, hint);
}

export function registersOf({ operands }: Instruction): Register[] {
  return operands
    .flatMap((operand) => (operand.kind === 'memory' ? [operand.base, operand.index] : [operand]))
    .filter((operand) => operand?.kind === 'register');
}

function hasWideRegister(instruction: Instruction): Register | undefined {
  return registersOf(instruction).find((register) => register.family === 'gpr' && needs64BitMode(register));
}

/** Every form that means what was written. They differ only in how they are encoded. */
export function matchForms(instruction: Instruction, values: Values, mode: Mode): Match[] {
  const wide = mode === 32 && registersOf(instruction).find(needs64BitMode);
  if (wide)
    throw new Problem('wrong-mode', `${wide.name} does not exist in 32-bit mode`, 'for 64-bit code, set "mode: 64"');
  const shaped = shapeMatches(instruction, mode);
  if (shaped.length === 0) throw mismatch(instruction, mode);
  const sized = withUsualSizes(shaped, instruction, mode);
  const misfit = ({ form, operands }: Match): number =>
    operands.findIndex(
      (operand, index) =>
        operand.kind === 'immediate' && !immediateFits(form.slots[index], values(operand), isInverted(operand.value)),
    );
  const matches = sized.filter((match) => misfit(match) < 0);
  if (matches.length > 0) return matches;
  const [{ value, bits, extendedBits }] = sized
    .map((match) => ({
      value: values(match.operands[misfit(match)] as Immediate),
      ...(match.form.slots[misfit(match)].immediate as Required<Slot>['immediate']),
    }))
    .sort((a, b) => b.bits - a.bits);
  const field = `${bits}-bit immediate${extendedBits > bits ? `, whose sign is extended to ${extendedBits} bits` : ''}`;
  const hint = extendedBits > bits ? 'mov the value to a register first' : undefined;
  throw new Problem(
    'immediate-too-wide',
    `${value} (${hex(value)}) does not fit in this ${instruction.mnemonic}'s ${field}`,
    hint,
  );
}
